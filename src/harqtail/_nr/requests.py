"""The periods that TS 38.331 (clause 6.3.2) allows for scheduling requests and standing grants."""

from fractions import Fraction

from harqtail._errors import ScenarioError

# SchedulingRequestResourceConfig, periodicityAndOffset: whole slots, by spacing in kHz.
_REQUEST_SLOTS = {
    15: (1, 2, 4, 5, 8, 10, 16, 20, 40, 80),
    30: (1, 2, 4, 5, 8, 10, 16, 20, 40, 80, 160),
    60: (1, 2, 4, 8, 16, 20, 40, 80, 160, 320),
    120: (1, 2, 4, 5, 8, 10, 16, 40, 80, 160, 320, 640),
    480: (1, 2, 4, 8, 16, 40, 80, 160, 320, 640, 1280, 2560),
    960: (1, 2, 4, 8, 16, 40, 80, 160, 320, 640, 1280, 2560, 5120),
}
_RELEASE_18_SLOTS = {30: (5,), 120: (5, 10)}  # the capability additionalSR-Periodicities-r18
_SHORT_SYMBOLS = (2, 7)
_LONGEST_GRANT_MS = 640


def request_period_symbols(scs_khz: int, period_ms: Fraction, *, satellite: bool = False) -> int:
    """A scheduling request period in symbols, if the spacing allows it.

    A ``satellite`` link may also use the longer periods that the field can encode for wider
    spacings, as srsRAN's geostationary example does with 320 slots at 15 kHz.

    >>> request_period_symbols(30, Fraction(10)), request_period_symbols(30, Fraction(1, 14))
    (280, 2)
    """
    if scs_khz not in _REQUEST_SLOTS:
        raise ScenarioError(
            f"TS 38.331 has no scheduling requests at scs_khz = {scs_khz}, a spacing that carries "
            'no data. Use another spacing, or access = "configured".',
            "sr_period_ms",
        )
    slots = period_ms * scs_khz / 15
    short = _short_periods(scs_khz)
    if symbols := next((n for n in short if abs(slots * 14 / n - 1) < 0.01), None):
        return symbols  # 2 symbols are no round number of ms
    longer = satellite and slots > _REQUEST_SLOTS[scs_khz][-1] and slots in _REQUEST_SLOTS[960]
    if slots not in _REQUEST_SLOTS[scs_khz] and not longer:
        periods = (*(n / 14 for n in short), *_REQUEST_SLOTS[scs_khz])
        allowed = ", ".join(f"{n * 15 / scs_khz:.{3 if n < 0.5 else 6}g}" for n in periods)
        raise ScenarioError(
            f"sr_period_ms = {float(period_ms):g} is not allowed at {scs_khz} kHz. TS 38.331 "
            f"allows {allowed} ms.",
            "sr_period_ms",
        )
    return int(slots) * 14


def request_period_warning(scs_khz: int, period_symbols: int) -> str | None:
    """A warning if only recent devices have this request period."""
    if period_symbols / 14 not in _RELEASE_18_SLOTS.get(scs_khz, ()):
        return None
    return (
        f"A request period of {period_symbols // 14} slots at {scs_khz} kHz needs a device and a "
        "gNB of Release 18."
    )


def _short_periods(scs_khz: int) -> tuple[int, ...]:
    return _SHORT_SYMBOLS if scs_khz <= 120 else ()


def grant_period_warning(scs_khz: int, period_symbols: int) -> str | None:
    """A warning if no ConfiguredGrantConfig has this period.

    The field ``periodicity`` offers 2 and 7 symbols up to 120 kHz, and ``periodicityExt`` of
    Release 16 any whole number of slots up to 640 ms.
    """
    short = _short_periods(scs_khz)
    slots, rest = divmod(period_symbols, 14)
    if period_symbols in short or (rest == 0 and slots * 15 <= _LONGEST_GRANT_MS * scs_khz):
        return None
    return (
        f"TS 38.331 has no configured grant with a period of {period_symbols} symbols at "
        f"{scs_khz} kHz. It allows {'2 or 7 symbols, or ' if short else ''}whole slots up to "
        f"{_LONGEST_GRANT_MS} ms."
    )
