"""The settings of an analysis. They say how to compute, so they are no part of a scenario."""

from harqtail._scenario.kinds import Choice, Real, Whole
from harqtail._scenario.schema import Key

BASELINES = ("immediate-feedback", "no-queue")
METHODS = ("auto", "exact", "simulate", "bound", *BASELINES)

# fmt: off
SETTINGS = {
    "method": Key("auto", Choice(METHODS), "method", label="Method",
        help="How to compute; auto is exact where that fits its budget, and simulate elsewhere."),
    "seed": Key(0, Whole(0, 2**53), "method", label="Random seed",
        help="The simulator's seed; it gives the same result on any number of cores."),
    "precision": Key(None, Real(1e-4, 1), "method", label="Precision",
        help="Simulate until the 95% interval's half-width is this share of the answer; 0.05 if "
        "unset."),
    "packets": Key(None, Whole(1, 10**13), "method", label="Packets to simulate",
        help="Simulate this many packets plainly, in place of a precision and a time limit."),
    "time_limit_s": Key(None, Real(0.01, 1e6), "method", label="Time limit", unit="s",
        help="Stop simulating after this long even if the precision is not reached; 30 if unset."),
}
# fmt: on

SEARCH_LIMIT = Key(
    None, Real(0.01, 1e7), "method", help="Stop after this long, with the best so far.", unit="s"
)
"""``search_limit_s``, of a plan or a tuning."""
