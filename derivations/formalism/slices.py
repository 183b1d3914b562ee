"""The exponents of the time-sliced path integral, which several topics integrate."""

from collections.abc import Callable, Sequence

import sympy as sp

from derivations.formalism.fields import Field, Modes, Vector, dot, scaled
from symbolic_core.gaussian import Gaussian

Step = Callable[[Vector, Vector], sp.Expr]
"""ε H(φ*, φ') on one time slice."""


def slice_action(step: Step, now: Field, before: Vector) -> sp.Expr:
    """φ*_k (φ_k - φ_k-1) + ε H(φ*_k, φ_k-1)."""
    return now.norm - dot(now.bar, before) + step(now.bar, before)


def periodic_action(modes: Modes, steps: Sequence[Step]) -> sp.Expr:
    """The action of Eq. 7, in which φ_0 = η φ_N."""
    fields = modes.slices(len(steps))
    earlier = [scaled(modes.eta, fields[-1].value), *(field.value for field in fields[:-1])]
    return sp.Add(*map(slice_action, steps, fields, earlier))


def constraint(modes: Modes, last: Field) -> sp.Expr:
    """The terms of Eqs. 6 and 7 that hold the multiplier; ``last`` is φ_N."""
    multiplier, ends = modes.multiplier, modes.ends
    return -sp.Add(
        *(
            (last.bar[alpha] - ends.bar[alpha]) * multiplier.value[alpha]
            - multiplier.bar[alpha] * (last.value[alpha] - modes.eta * ends.value[alpha])
            for alpha in range(modes.count)
        )
    )


def sources(modes: Modes, last: Field) -> sp.Expr:
    """The part of the `constraint` that couples the multiplier to φ_N."""
    return constraint(modes, last).subs(dict.fromkeys(modes.ends.row, 0))


def over_multiplier(modes: Modes, weight: Gaussian) -> Gaussian:
    """∫ dλ* dλ weight exp(-η λ* φ_i + φ*_f λ): the integral of Eq. 9, for the weight exp(W)."""
    multiplier, ends = modes.multiplier, modes.ends
    linear = -modes.eta * dot(multiplier.bar, ends.value) + dot(ends.bar, multiplier.value)
    return Gaussian(weight.prefactor, weight.exponent + linear).integrate(multiplier.pairs)


def with_overlap(modes: Modes, integral: Gaussian) -> Gaussian:
    """The integral times the factor exp(η φ*_f φ_i) that stands in front of it from Eq. 6 on."""
    return Gaussian(integral.prefactor, integral.exponent + modes.eta * modes.ends.norm)
