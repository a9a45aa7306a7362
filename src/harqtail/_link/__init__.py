"""The link as the engines see it: a timetable, arrivals, errors and limits.

Time is counted in *ticks* and advances in *steps*: one step for each slot, or for each mini-slot.
In each step, in this order:

1. Feedback that is due is read, in sending order. Its block joins the back of the retransmission
   line or, after an ACK or its last attempt, frees its HARQ process.
2. Packets that arrived since the previous step began, up to and including this step's start, join
   the back of the queue.
3. Nothing is sent while an earlier transmission is still on the air. Else, if the step ``retries``
   and the line is not empty, its head is sent. Otherwise, if the step ``opens``, a process is free
   and the queue has a grant, a new block takes the process and is sent. It holds the first
   ``block_packets`` packets of the queue, or all if there are fewer.
4. Attempt m fails with the m-th error rate. On success the block is delivered ``latency`` ticks
   after the step's ``end``. A block that fails its last attempt is lost.
5. At most ``queue_limit`` packets stay in the queue; the newest beyond that are lost.

A packet that no block holds is ``segments`` blocks. It stays in the queue until its last block has
been sent once, and it is delivered when all of its blocks are.
"""

from harqtail._link.errors import Errors, Fading
from harqtail._link.link import Link
from harqtail._link.timetable import Requests, Timetable
from harqtail._traffic import Arrivals, Bernoulli, Periodic, Poisson, Trace

__all__ = [
    "Arrivals",
    "Bernoulli",
    "Errors",
    "Fading",
    "Link",
    "Periodic",
    "Poisson",
    "Requests",
    "Timetable",
    "Trace",
]
