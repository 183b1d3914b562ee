"""Matrix elements between coherent states as path integrals: Eqs. 1, 4-28, 40-44 and A1-A13."""
