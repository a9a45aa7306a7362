"""The default link's four error rates, against ten million Monte Carlo draws."""

from collections.abc import Iterator

from benchmarks import monte_carlo
from benchmarks.harness import Row, seconds
from harqtail._build.radio import formula_rates, radio
from harqtail._scenario.scenario import Scenario


def _uncached(*scenarios: Scenario) -> None:
    formula_rates.cache_clear()
    for scenario in scenarios:
        radio(scenario)


def run() -> Iterator[Row]:
    default = Scenario()
    sampled: list[float] = []
    peer = seconds(lambda: sampled.extend(monte_carlo.error_rates()), repeats=2)
    ours = seconds(lambda: _uncached(default), repeats=200)
    miss = abs(sampled[3] / radio(default).rates[3] - 1)
    yield Row(
        "four error rates: speed over ten million draws",
        peer / ours,
        f"{ours * 1e3:.3f} ms against {peer:.2f} s, whose fourth rate is {miss:.0%} off",
        at_least=1000,
    )
    sweep = [default.replace(snr_db=point / 20) for point in range(500)]
    swept = seconds(lambda: _uncached(*sweep))
    yield Row(
        "error rates at 500 SNRs: speed over ten million draws at one",
        peer / swept,
        f"{swept * 1e3:.0f} ms against {peer:.2f} s",
        at_least=2,
    )
