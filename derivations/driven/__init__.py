"""Sec. IV: Dirac fermions under a square pulse, Eqs. 71 to 112.

The closed forms stand apart from their derivations, in `pulse_forms` and `state_forms`, so that
evaluating one imports none of the machinery that verifies it.
"""
