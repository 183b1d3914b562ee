"""Command line and reports. The physics lives in the packages below."""

__version__ = "0.1.0"

__all__ = ["__version__"]
