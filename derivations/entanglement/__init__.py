"""Entanglement measures of Gaussian states: Eqs. 2, 3, 29-39 and Appendix B."""
