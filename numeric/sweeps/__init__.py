"""Run a model over a grid of parameters."""

from numeric.sweeps.models import Model
from numeric.sweeps.result import SweepResult
from numeric.sweeps.running import sweep

__all__ = ["Model", "SweepResult", "sweep"]
