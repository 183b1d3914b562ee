"""The errors that a caller may want to tell apart. All are a `ValueError`."""


class ZeroModeError(ValueError):
    """A mode of zero energy, or one that no bath damps, leaves the state undetermined.

    Examples
    --------
    >>> from numeric.quadratic import Model
    >>> try:
    ...     Model(0, (), "fermion").state()
    ... except ZeroModeError as error:
    ...     print(str(error).partition(";")[0])
    There is a zero mode, which leaves the ground state undetermined
    """


class UnstableError(ValueError):
    """The energy of bosons has no lower bound, or their gain exceeds their loss.

    Examples
    --------
    >>> from numeric.quadratic import Model
    >>> try:
    ...     Model(-1, (), "boson").state()
    ... except UnstableError as error:
    ...     print(str(error).partition(":")[0])
    The bosons are unstable
    """


class ConvergenceError(ValueError):
    """No self-consistent solution was found. The message gives the smallest residual.

    Examples
    --------
    >>> import sympy as sp
    >>> from numeric.quadratic import Model
    >>> level = Model(sp.Symbol("e"), (), "fermion").subs(e=1)
    >>> try:
    ...     level.self_consistent(e=lambda state: state.density - 0.5)
    ... except ConvergenceError as error:
    ...     print(str(error).partition(":")[0])
    No self-consistent solution was found
    """
