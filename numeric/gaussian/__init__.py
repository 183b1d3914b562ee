"""Entanglement measures of Gaussian states of bosons and fermions.

The lattice models, whose matrices are states by construction, skip validation by calling
`symplectic.symplectic_spectrum`, `symplectic.transposed_spectrum`, `measures.spectrum_entropy` and
`measures.spectrum_negativity`.
"""
