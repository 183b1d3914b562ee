"""Changes of variables: Fourier, Bogoliubov, Jordan-Wigner and Holstein-Primakoff."""
