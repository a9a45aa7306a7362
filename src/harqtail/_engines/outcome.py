"""What an engine reports about a link."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from harqtail._engines.tail import Tail


class Losses(NamedTuple):
    """Shares of the offered packets that are never delivered. They add up to ``Tail.loss``."""

    out_of_attempts: float = 0.0
    overflow: float = 0.0
    feedback_error: float = 0.0
    discarded: float = 0.0


LINK_LOSSES = Losses._fields[:3]
"""Only a cell has timers that discard packets."""


class Rounds(NamedTuple):
    """A grant loop's part in the mean delay of delivered packets.

    Attributes
    ----------
    request, first_round, second_round
        Up to the device's next request occasion, on to the packet's first grant, and to its second.
    unasked, split
        The shares that go before a request could be answered, and that need a second grant.
    """

    request: float
    first_round: float
    second_round: float
    unasked: float
    split: float


class Breakdown(NamedTuple):
    """The mean delay of delivered packets, split by cause. The parts add up to the mean.

    For a packet of several blocks, the split follows the block that is delivered last.

    Attributes
    ----------
    alignment
        From arrival to the first step that could carry a first transmission.
    grant, queue, stall
        From there to the first transmission. The time from each such step that passed it by to
        the next counts as ``queue`` if the step carried another block, else as ``grant`` if the
        head of the queue had none, else as ``stall``: no HARQ process was free.
    retransmission
        From the end of the first transmission to the end of the one that succeeds.
    processing
        The first transmission's air time, and the link's latency.
    """

    alignment: float
    grant: float
    queue: float
    stall: float
    retransmission: float
    processing: float


class Estimate(NamedTuple):
    """A simulated probability with its 95% confidence interval."""

    value: float
    low: float
    high: float


class Account(NamedTuple):
    """How a cell's simulation has counted the causes of a flow's tail.

    Attributes
    ----------
    late
        The share of all packets that is delivered late, by what is to blame for it.
    steered
        Whether rare-event runs stand for the ordinary times. If not, all is counted plainly.
    weighed
        The causes whose strata were solved apart, and added up by their chance.
    """

    late: dict[str, float]
    steered: bool
    weighed: tuple[str, ...]


@dataclass(frozen=True)
class Sampling:
    """How a simulation went.

    Attributes
    ----------
    dvp
        The violation probability at the requested deadline. If no violation was seen, ``value``
        equals ``high``, an upper limit, and ``low`` is 0.
    stopped
        Why the run ended.
    packets
        How many packets the estimate rests on (tagged ones, in a rare-event run).
    misses_in_a_row
        The chance that a packet starts a run of the requested number of misses, if requested.
    run_warnings
        Those of the outcome's warnings that bear on ``misses_in_a_row``.
    satisfied
        The share of a flow's devices that each meet its target, if requested.
    """

    dvp: Estimate
    stopped: Literal["precision", "packets", "time limit", "interrupted"]
    packets: int
    misses_in_a_row: Estimate | None = None
    run_warnings: tuple[str, ...] = ()
    satisfied: Estimate | None = None
    account: Account | None = None


@dataclass(frozen=True)
class Outcome:
    """One engine's answer. Times are in ticks and include the link's latency.

    Attributes
    ----------
    mean_attempts
        Transmissions per block that is sent, needless ones included.
    packets_per_block
        The mean number of packets that share a block; 1 if packets are segmented.
    phases
        If the phase of the arrivals was left open, what devices with a fixed one get.
    dropped
        An estimate of the probability that truncating or pruning left out.
    """

    tail: Tail
    losses: Losses
    mean_attempts: float
    breakdown: Breakdown | None = None
    dropped: float = 0.0
    sampling: Sampling | None = None
    warnings: tuple[str, ...] = ()
    packets_per_block: float = 1.0
    rounds: Rounds | None = None
    phases: tuple["Phase", ...] = ()

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C ended its simulation, or that of one of its phases."""
        own = self.sampling is not None and self.sampling.stopped == "interrupted"
        return own or any(phase.outcome.interrupted for phase in self.phases)

    def dvp(self, deadline: float) -> Estimate:
        """The violation probability at the deadline that was solved for, or at any if exact."""
        if self.sampling:
            return self.sampling.dvp
        return Estimate(*[self.tail.violation(deadline)] * 3)


class Phase(NamedTuple):
    """The outcome for arrivals that keep an offset of a hair over ``offset`` ticks."""

    offset: float
    outcome: Outcome


UNKNOWN = Outcome(Tail((), 0.0, 1.0), Losses(), 1.0)
"""An outcome of which nothing is known, so that every packet may be late."""
