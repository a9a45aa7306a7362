"""The delay-critical 5QI classes of TS 23.501, Table 5.7.4-1."""

from dataclasses import dataclass


@dataclass(frozen=True)
class QosClass:
    """What a standardised 5QI asks of the network.

    Attributes
    ----------
    budget_ms
        The packet delay budget between the UE and the UPF.
    core_ms
        The core network's static share of that budget (notes 4 to 6 of the table).
    error_rate
        The packet error rate. In these classes a late packet counts as lost (clause 5.7.3.4).
    burst_bytes
        The default maximum data burst volume, up to which the budget has to hold.
    """

    budget_ms: float
    core_ms: float
    error_rate: float
    burst_bytes: int


CLASSES: dict[int, QosClass] = {
    82: QosClass(10.0, 1.0, 1e-4, 255),
    83: QosClass(10.0, 1.0, 1e-4, 1354),
    84: QosClass(30.0, 5.0, 1e-5, 1354),
    85: QosClass(5.0, 2.0, 1e-5, 255),
    86: QosClass(5.0, 2.0, 1e-4, 1354),
    87: QosClass(5.0, 1.0, 1e-3, 500),
    88: QosClass(10.0, 1.0, 1e-3, 1125),
    89: QosClass(15.0, 1.0, 1e-4, 17_000),
    90: QosClass(20.0, 1.0, 1e-4, 63_000),
}
