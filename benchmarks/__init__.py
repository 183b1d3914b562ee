"""Timings beside the tools that a physicist would otherwise use. Run them with ``make bench``."""
