"""Another name for `symbolic_core.notebook`, which programs written for version 0.1 import."""

from symbolic_core.notebook import *  # noqa: F403
from symbolic_core.notebook import __all__ as __all__
