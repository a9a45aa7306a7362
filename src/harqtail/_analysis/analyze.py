"""The main job: how often is a packet late?"""

from collections.abc import Callable
from dataclasses import replace

from harqtail._analysis.result import Result
from harqtail._analysis.settings import Settings
from harqtail._analysis.solve import solve
from harqtail._errors import ScenarioError, shown
from harqtail._scenario.scenario import Scenario


def check_scenario(scenario: object, caller: str) -> None:
    """Refuse anything but a scenario."""
    if not isinstance(scenario, Scenario):
        raise ScenarioError(
            f"{caller} needs a Scenario, not {shown(scenario)}. Use Scenario(**keys) or "
            "Scenario.load(path)."
        )


def analyze(
    scenario: Scenario,
    method: str = "auto",
    *,
    seed: int = 0,
    precision: float | None = None,
    packets: int | None = None,
    time_limit_s: float | None = None,
    cluster: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """Compute the delay violation probability and the delay curve of a link.

    Parameters
    ----------
    scenario
        The link, its traffic and its target.
    method
        ``"exact"`` solves the link's Markov chain, and ``"simulate"`` estimates with a 95%
        interval; ``"auto"`` takes the first where it fits its budget. ``"bound"`` is the paper's
        upper bound, and ``"immediate-feedback"`` and ``"no-queue"`` are its two baselines.
    seed
        The simulator's seed. It gives the same result on any number of cores.
    precision
        Simulate until the interval's half-width is this share of the answer (0.05 if None).
    packets
        Simulate this many packets plainly, in place of ``precision`` and ``time_limit_s``.
    time_limit_s
        Stop simulating after this long (30 if None); the result then says so.
    cluster
        The address of a Dask scheduler that is to run a simulation's replications.
    progress
        Called with the share done, from 0 to 1, while simulating.

    Raises
    ------
    ScenarioError
        If the link cannot be built, or the method cannot honour one of its keys.

    Examples
    --------
    >>> result = analyze(Scenario(), method="bound")
    >>> result.mcs, f"{result.dvp:.4e}"
    (3, '7.1433e-04')
    """
    check_scenario(scenario, "analyze")
    settings = Settings(
        method=method,
        seed=seed,
        precision=precision,
        packets=packets,
        time_limit_s=time_limit_s,
        progress=progress,
    )
    if cluster is None:
        return Result(scenario, solve(scenario, settings))
    from harqtail._cluster import connect

    with connect(cluster) as remote:
        return Result(scenario, solve(scenario, replace(settings, mapper=remote and remote.map)))
