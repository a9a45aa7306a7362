"""The exact delay law: the stationary Markov chain of the whole link, then one tagged packet.

``register`` encodes the HARQ processes, ``explore`` lists their states, ``cycles`` lays out the
arrivals, ``stationary`` solves the chain, ``tagged`` and ``service`` follow a packet through it,
``bundles`` adapts both to repetitions, and ``solve`` sizes all this within the ``budget``. It takes
independent errors, a standing grant, packets that fit a transport block, and Bernoulli, Poisson or
strictly periodic arrivals.
"""

from harqtail._engines.exact.budget import OutOfReachError
from harqtail._engines.exact.solve import solve

__all__ = ["OutOfReachError", "solve"]
