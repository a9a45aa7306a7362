"""Solving a scenario at every point of a grid.

``rows`` solves one link and reads it at many deadlines, ``run`` deals out the links,
``checkpoint`` keeps what is done, and ``table`` turns it into CSV, JSON or a DataFrame.
"""

from harqtail._studies.sweep.run import sweep

__all__ = ["sweep"]
