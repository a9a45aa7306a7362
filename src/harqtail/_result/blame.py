"""Which cause makes a cell's tail, and what bounds the others."""

from harqtail._engines.outcome import Account
from harqtail._result.answer import Answer
from harqtail._result.words import probability

_OWN_CAUSES = ("weak_devices", "rare_traffic", "packet_size")
_MINOR = 0.1
"""A smaller share of the late packets may be unusual by chance, so it is not told apart."""

_WORDS = {
    "weak_devices": "weak devices",
    "rare_traffic": "rare traffic: a seldom flow, or a burst of a trace",
    "packet_size": "packets too large for one grant",
    "retransmission": "retransmissions",
    "queue": "waiting in the queue",
    "grant": "waiting for a grant",
    "alignment": "arriving too long before the next chance to send",
    "out_of_attempts": "running out of HARQ attempts",
    "overflow": "overflow of the queue",
    "feedback_error": "NACKs that are read as ACKs",
    "discarded": "timers that discard packets",
}
_WEIGHED = {"weak_devices": "weak devices", "rare_traffic": "rare traffic"}


def _account(answer: Answer) -> Account | None:
    return answer.outcome.sampling.account if answer.outcome.sampling else None


def _late_by_blame(answer: Answer, late: float) -> dict[str, float]:
    account = _account(answer)
    total = sum(account.late.values()) if account else 0.0
    return {k: late * v / total for k, v in account.late.items()} if account and total else {}


def split_late(answer: Answer, late: float) -> dict[str, float]:
    """The late packets: those that a cause of its own makes so, and the rest."""
    blamed = _late_by_blame(answer, late)
    own = {name: blamed[name] for name in _OWN_CAUSES if blamed.get(name, 0) > _MINOR * late}
    return {"late": max(late - sum(own.values()), 0.0), **own}


def cause_in_words(answer: Answer, causes: dict[str, float]) -> str:
    """The summary's sentences on them; none for a link."""
    account, interval = _account(answer), answer.interval
    if not (account and interval) or answer.kind == "not known":
        return ""
    how = "steered runs" if account.steered else "counted packets"
    weighed = " and ".join(_WEIGHED[name] for name in account.weighed)
    how += f", with {weighed} weighed by their chance" * bool(weighed)
    if answer.kind == "upper limit":
        return f"none was seen; the limit holds for all together, from {how}"
    lost = {name: share for name, share in causes.items() if name not in ("late", *_OWN_CAUSES)}
    shares = _late_by_blame(answer, sum(causes.values()) - sum(lost.values())) | lost
    first = max(shares, key=shares.__getitem__)
    if not shares[first]:
        return ""
    part = min(shares[first] / sum(shares.values()), 1.0)
    others = probability(min(interval[1] - part * answer.dvp, 1.0), 2)
    return f"{_WORDS[first]} ({part:.0%}); all others together are below about {others}, from {how}"
