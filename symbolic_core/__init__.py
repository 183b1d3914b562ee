"""Symbolic tools for Gaussian path integrals. Nothing here knows the paper."""
