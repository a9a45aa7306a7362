"""Holding a prediction against measured delays.

``agreement`` has the statistics, ``figures`` applies them, ``plot`` draws them, and ``comparison``
puts them in words.
"""

from harqtail._studies.compare.comparison import Comparison
from harqtail._studies.compare.run import compare

__all__ = ["Comparison", "compare"]
