"""Sec. III: the Bose-Hubbard model at strong coupling, Eqs. 45 to 70."""
