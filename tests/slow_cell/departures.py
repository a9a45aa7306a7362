"""Where the simulator does not follow the standard."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Departures:
    """Each is true as in the simulator, and false as in the standard.

    Attributes
    ----------
    numbers_bytes
        RLC's state variables count bytes, and not packets (TS 38.322, 7.1). So t-Reassembly gives
        up on, or asks for, nothing beyond the last byte that had come when it started, and a poll
        in a segment does not wait for the rest of its packet. A full queue can also drop that
        rest, which 5.4 forbids.
    polls_by_block
        Only a transport block's last PDU can poll, and the count towards the next poll starts
        there. The standard decides for each PDU (5.3.3.2).
    receives_by_block
        t-Reassembly and t-Reordering are started and stopped after a whole transport block, and
        so cover its gaps too. The standard does it after each PDU (5.2; TS 38.323, 5.2.2.1).
    keeps_duplicates
        A PDU that has come before counts like any other: its poll waits behind a gap, and it can
        start t-Reassembly. The standard discards it and answers at once (5.2.3.2.2 and 5.3.4).
    remembers_one_poll
        A status report settles all polls that wait, even those that it does not reach. In the
        standard each waits for a report of its own (5.3.4).
    wakes_for_one_block
        A DRX retransmission timer lets only its own transport block through. In the standard the
        device is active for any grant, and on the uplink also after a success (TS 38.321, 5.7).
    wakes_when_asked
        A request keeps a device active from when the scheduler acts on it until it is granted. In
        the standard that is from when it is sent until the buffer report is (5.4.4 and 5.7).
    inactivity_reaches_back
        A device hears all grants before the end of its inactivity timer, even an uplink grant that
        was on the air before the timer started.
    missed_grant_wakes
        A grant that the device missed restarts its inactivity timer too.

    One departure has no switch, since both cells decide on a grant only in the slot that it is for:
    an uplink grant keeps the downlink awake from that slot on, and not from when it is on the air.
    """

    numbers_bytes: bool = True
    polls_by_block: bool = True
    receives_by_block: bool = True
    keeps_duplicates: bool = True
    remembers_one_poll: bool = True
    wakes_for_one_block: bool = True
    wakes_when_asked: bool = True
    inactivity_reaches_back: bool = True
    missed_grant_wakes: bool = True
