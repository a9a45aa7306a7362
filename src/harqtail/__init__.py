"""How often a 5G packet misses its deadline, and the cheapest radio setting that meets the target.

>>> from harqtail import Scenario, analyze
>>> f"{analyze(Scenario()).dvp:.4e}"
'7.1331e-04'
"""

import importlib
from typing import TYPE_CHECKING, Any

from harqtail._errors import ScenarioError
from harqtail._scenario.scenario import Scenario
from harqtail._version import __version__

if TYPE_CHECKING:
    from harqtail._analysis.analyze import analyze
    from harqtail._analysis.result import Result
    from harqtail._importers.files import import_files
    from harqtail._importers.imported import Imported
    from harqtail._studies.compare import Comparison, compare
    from harqtail._studies.plan import Plan, plan
    from harqtail._studies.sweep import sweep
    from harqtail._studies.tune import Tuning, tune

__all__ = [
    "Comparison",
    "Imported",
    "Plan",
    "Result",
    "Scenario",
    "ScenarioError",
    "Tuning",
    "__version__",
    "analyze",
    "compare",
    "import_files",
    "plan",
    "sweep",
    "tune",
]

# Loaded on first use, so that the command line starts without the numerical libraries.
_HOMES = {
    "Comparison": "_studies.compare",
    "Imported": "_importers.imported",
    "Plan": "_studies.plan",
    "Result": "_analysis.result",
    "Tuning": "_studies.tune",
    "analyze": "_analysis.analyze",
    "compare": "_studies.compare",
    "import_files": "_importers.files",
    "plan": "_studies.plan",
    "sweep": "_studies.sweep",
    "tune": "_studies.tune",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'harqtail' has no attribute {name!r}")
    return getattr(importlib.import_module(f"harqtail.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
