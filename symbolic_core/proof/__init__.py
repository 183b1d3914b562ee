"""Decide identities: by a normal form where one exists, by seeded sampling otherwise."""

from symbolic_core.proof.decision import Proof, prove

__all__ = ["Proof", "prove"]
