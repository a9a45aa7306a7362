"""Importance sampling of a link's rare violations.

| Word | Meaning |
|---|---|
| tagged packet | The packet whose delay one sample measures (``tagged``). |
| forced block | Its transport block, made to fail so that one path gives its whole curve. |
| tilt | Other chances for arrivals and retransmissions, which make a queue likely (``tilts``). |
| route | A tilt, and the packets before the tagged one to which it applies (``routes``). |
| probe | What the link's kernel records of a sample, to undo the tilt afterwards (``probe``). |
| anchor | A tick at which the channel is pulled into a fade (``anchors``, ``fades``). |
| rival | An earlier block whose retransmission would hold the tagged packet up. |
"""
