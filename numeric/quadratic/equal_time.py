"""From the kernel of an action to its Green function at equal times, the matrix <Ψ†_j Ψ_i>."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from numeric.checks import Complexes, Reals
from numeric.gaussian.measures import BOSON
from numeric.gaussian.symplectic import VACUUM, Array, adjoint
from numeric.quadratic.bloch import nambu_signs
from numeric.quadratic.closed_sums import closed_sums
from numeric.quadratic.errors import UnstableError, ZeroModeError
from numeric.quadratic.kernels import ActionKernel, inverse
from symbolic_core.evaluation import EvaluationError
from symbolic_core.matsubara.quadrature import Divergence, sum_over_positive

# A static kernel below this fraction of its scale is a zero, moved by the rounding of its momentum.
_ZERO = 2e-14
_ENTRIES_AT_ONCE = 2**14


def equal_time_densities(kernel: ActionKernel, momenta: Reals, beta: float) -> Array:
    """For momenta as `ActionKernel.matrices` takes them, with the axes (momentum, row, column)."""
    rows = momenta.shape[1] * kernel.action.orbitals
    densities = np.empty((momenta.shape[2], rows, rows), complex)
    count = max(1, _ENTRIES_AT_ONCE // rows**2)
    with np.errstate(all="ignore"):
        for first in range(0, len(densities), count):
            batch = _Batch(kernel, momenta[..., first : first + count], beta)
            densities[first : first + count] = batch.densities()
    return densities


class _Batch:
    """Momenta that share their frequencies, and are few enough to bound the memory."""

    def __init__(self, kernel: ActionKernel, momenta: Reals, beta: float) -> None:
        self.kernel, self.momenta, self.beta, self.action = kernel, momenta, beta, kernel.action

    def densities(self) -> Array:
        action = self.action
        if self.beta == 0:
            return np.eye(self.momenta.shape[1] * action.orbitals) / 2
        static = self.kernel.static(self.momenta) if action.eta == BOSON else np.empty(0)
        if action.eta == BOSON:
            self._require_stable(static)
        elif self.beta == math.inf:
            self._require_no_zero_mode()
        if (closed := self._closed()) is not None:
            return _in_bosons(closed[0], closed[1], 0 * closed[0]) if action.is_real else closed[0]
        if action.is_real:
            return self._oscillators(static)
        (total,) = 2 * self._sum(self._folded_green, floor=VACUUM / 2)
        rows = total.shape[-1]
        if action.eta != BOSON:
            return np.eye(rows) / 2 - total
        signs = nambu_signs(action.orbitals)[:rows]
        return total + self._static_term(static) - VACUUM * np.diag(signs)

    def _static_term(self, static: Array) -> Array | float:
        return inverse(static) / self.beta if self.beta < math.inf else 0.0

    def _closed(self) -> Array | None:
        action = self.action
        if (sums := closed_sums(action, self.beta)) is not None:
            values = (action.values[symbol] for symbol in action.parameters)
            # The numerical sum takes over where poles merge.
            with suppress(EvaluationError):
                found = sums(min(self.beta, 1e300), *self.momenta[:, 0], *values)
                found = np.broadcast_to(found, (self.momenta.shape[2], *found.shape[-2:]))
                return np.moveaxis(found, 1, 0)[..., None]
        return None

    def _folded_green(self, w: Reals) -> Array:
        """The mean of G(w) and G(-w), with an axis for the one sum before the rows and columns."""
        folded = self.kernel.even_green(w, self.momenta)
        if self.action.eta == BOSON:
            self._require_positive(w, folded)
        return folded[:, :, None]

    def _oscillators(self, static: Array) -> Array:
        """<x x> is the sum of G, <p p> that of 1 - w**2 G, and <p x> that of w G."""
        one = np.eye(self.action.orbitals)

        def folded(w: Reals) -> Array:
            rest, column = self.kernel.matrices(w, self.momenta), w[:, None, None, None]
            green = inverse(rest + column**2 * one)
            momenta = rest * green if len(one) == 1 else rest @ green
            positions, odd = green + adjoint(green), green - adjoint(green)
            self._require_positive(w, positions)
            # The second sum has <p p> as its Hermitian part, and <p x> as the other.
            return np.stack([positions, momenta + adjoint(momenta) + column * odd], axis=2)

        positions, both = self._sum(folded, floor=0.0)
        momenta = (both + adjoint(both)) / 2
        return _in_bosons(
            positions + self._static_term(static), momenta + one / self.beta, both - momenta
        )

    def _sum(self, folded: Callable[[Reals], Array], floor: float) -> Array:
        """Of terms with the axes (frequency, momentum, sum, row, column); the sums come first."""
        action, count = self.action, self.momenta.shape[2]
        rows = action.orbitals * (2 if action.is_paired else 1)
        try:
            total, _ = sum_over_positive(
                lambda w: folded(w).reshape(len(w), -1, rows**2),
                self.beta,
                action.eta,
                floor=floor,
                is_noisy=self.kernel.has_python and action.is_real,
            )
        except Divergence as divergence:
            where = self._where(divergence.summand // (2 if action.is_real else 1))
            if not divergence.is_ultraviolet:
                raise ZeroModeError(
                    f"There is a zero mode{where}, whose fluctuations diverge; use a small mass, "
                    "or a size or twist whose momenta miss it."
                ) from None
            quantity = "variance of the momentum" if action.is_real else "occupation"
            raise ValueError(
                f"The {quantity} diverges at high frequencies{where}: the bath falls off too "
                f"slowly, as a strictly Ohmic one does. Give it a cutoff, as in "
                f"abs({action.frequency}) * L / (L + abs({action.frequency}))."
            ) from None
        return np.moveaxis(total.reshape(count, -1, rows, rows), 1, 0)

    def _require_stable(self, static: Array) -> None:
        lowest = static[:, 0, 0].real if static.shape[-1] == 1 else np.linalg.eigvalsh(static)[:, 0]
        place, zero = int(lowest.argmin()), _ZERO * max(self.kernel.scale, np.abs(static).max())
        if lowest[place] < -zero:
            raise UnstableError(
                f"The bosons are unstable:{self._where(place)} the kernel at the frequency 0 has "
                f"the negative eigenvalue {lowest[place]:.6g}, so the action describes no state. "
                f"Add more than {-lowest[place]:.6g} to its diagonal."
            )
        # At zero temperature, a sub-Ohmic bath leaves a massless oscillator a finite variance.
        may_be_massless = self.action.is_real and self.beta == math.inf
        if (is_zero := (lowest <= zero) & ~(may_be_massless & (lowest == 0))).any():
            place = int(is_zero.argmax())
            raise ZeroModeError(
                f"There is a zero mode{self._where(place)}, which can hold any number of bosons; "
                "use a small mass, or a size or twist whose momenta miss it."
            )

    def _require_positive(self, w: Reals, folded: Array) -> None:
        """The Gaussian integral exists only if each frequency has a positive variance."""
        variances = folded.diagonal(0, -2, -1).real * w[:, None, None] ** (
            2 if self.action.is_real else 1
        )
        if variances.min() < -1e-9:
            f, place, _ = np.unravel_index(variances.argmin(), variances.shape)
            raise UnstableError(
                f"The bosons are unstable:{self._where(int(place))} the real part of the kernel is "
                f"negative at the frequency {w[f]:.6g}, so the action describes no state. Check "
                "the sign of the bath."
            )

    def _require_no_zero_mode(self) -> None:
        """An undamped level at zero energy is a pole, so G halves as a tiny frequency doubles."""
        w = _ZERO * (self.kernel.scale or 1) * np.array([1.0, 2.0])
        near, far = np.abs(inverse(self.kernel.matrices(w, self.momenta))).max(axis=(2, 3))
        if (is_pole := near > 1.6 * far).any():
            raise ZeroModeError(
                f"There is a zero mode{self._where(int(is_pole.argmax()))}, which leaves the "
                "ground state undetermined; use a finite beta, a small gap, or a size or twist "
                "whose momenta miss it."
            )

    def _where(self, place: int) -> str:
        return self.kernel.where(self.momenta[:, 0, place])


def _in_bosons(positions: Array, momenta: Array, mixed: Array) -> Complexes:
    """From <x x†>, <p p†> and the symmetrised <p x†>, for a = (x + i p)/√2."""
    mean, squeezing = (positions + momenta) / 2, (positions - momenta) / 2
    covariance = np.block([[mean + 1j * mixed, squeezing], [squeezing, mean - 1j * mixed]])
    return covariance - VACUUM * np.diag(nambu_signs(positions.shape[-1]))
