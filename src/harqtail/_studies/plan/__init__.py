"""Finding the cheapest setting that meets a target.

``objective`` says what is cheap and which values to try, ``floors`` what a candidate can at best
achieve, and ``trial`` what it does achieve. ``search`` solves only those whose floors leave them a
chance, and ``outcome`` and ``limits`` report. A cell has no floors: ``cells`` simulates what its
``ladder`` picks. ``patience`` goes back to what either search left undecided.
"""

from harqtail._studies.plan.outcome import Plan
from harqtail._studies.plan.planner import plan

__all__ = ["Plan", "plan"]
