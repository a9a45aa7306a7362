"""From where the time goes to the settings that shorten it.

``srsran``, ``oai`` and ``generic`` list the ``levers``, ``search`` combines them, ``prices`` says
what each costs, ``figures`` ranks the changes, ``words`` says them, and ``tuning`` is the answer.
"""

from harqtail._studies.tune.tuner import tune
from harqtail._studies.tune.tuning import Tuning

__all__ = ["Tuning", "tune"]
