"""Numbers from the verified closed forms: linear algebra and sums over momenta."""
