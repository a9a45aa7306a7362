"""A log's counts as a scenario's error rates, if the log can count."""

from collections.abc import Sequence

from harqtail._errors import ScenarioError
from harqtail._importers.counts import IN_FLIGHT, Counts, Log, mismatch, pooled
from harqtail._importers.draft import Draft
from harqtail._phy.evidence import outage_warning, upper_rates


def is_filled(log: Log) -> bool:
    return any(any(counts.attempts[:1]) for counts in log.counts.values())


def take_counts(
    draft: Draft, files: Sequence[dict[str, Log]], ue: str | int | None
) -> Counts | None:
    """Set the counts of a draft's direction, or warn that they mean nothing."""
    logs = [file[draft.direction] for file in files]
    for file, log in zip(files, logs, strict=True):
        if not any(map(is_filled, file.values())):
            raise ScenarioError(
                " ".join([f"{log.name} holds no first transmission of any UE.", *log.warnings])
            )
        if not is_filled(log):
            raise ScenarioError(
                f"{log.name} holds no {draft.direction} transmissions. Choose the other direction "
                "with --direction.",
                "direction",
            )
    for log in logs:
        if reason := _blindness(log, draft):
            draft.warnings.append(
                f"{log.name} {reason}. It says nothing of the {draft.direction}'s errors, and was "
                "not used. Set snr_db or error_rates."
            )
    if not (logs := [log for log in logs if not _blindness(log, draft)]):
        return None
    if len({log.all_rounds for log in logs}) > 1:
        sums = ", ".join(log.name for log in logs if log.all_rounds)
        draft.warnings.append(f"{sums} was not used, as another file counts each round apart.")
        logs = [log for log in logs if not log.all_rounds]
    draft.warnings += [warning for log in logs for warning in log.warnings]
    counts, whose = pooled(logs, ue, draft.warnings)
    draft.warnings += mismatch(counts, IN_FLIGHT * sum(len(log.counts) for log in logs))
    draft.warnings += filter(None, [outage_warning(counts.attempts, counts.failures)])
    if not any(counts.failures):
        draft.warnings.append(
            f"None of the {counts.attempts[0]:,} blocks failed. That does not make the error rate "
            f"0: it could still be {upper_rates(counts.attempts[:1], [0])[0]:.2g} (95% confidence)."
        )
    origin = f"read from {', '.join(log.name for log in logs)}"
    if logs[0].all_rounds:
        rounds, whose = 1, ", ".join(filter(None, [whose, "all attempts together"]))
        draft.warnings.append(
            f"{logs[0].name} counts first attempts and retransmissions together, so every attempt "
            "gets their one error rate. A log at level info tells them apart."
        )
    else:
        rounds = _take_limit(draft, counts, max(log.limit or 0 for log in logs), origin)
    rates = (
        f"{f / a:.3g}" if a else "-" for a, f in zip(counts.attempts, counts.failures, strict=True)
    )
    draft.set("attempt_counts", counts.attempts[:rounds], ", ".join(filter(None, [origin, whose])))
    draft.set("failure_counts", counts.failures[:rounds], f"observed rates {' / '.join(rates)}")
    return counts


def _blindness(log: Log, draft: Draft) -> str:
    """Why a log would show no failure however many there were, if it would."""
    silent = draft.stack == "OAI" or not draft.uplink
    failed = any(any(counts.failures) for counts in log.counts.values())
    if draft.keys.get("harq_feedback") is False and silent and not failed:
        return "is of a gNB without HARQ feedback, which counts no errors"
    if log.by_version and draft.one_version:
        return "cannot show retransmissions, since rv_sequence keeps their rv"
    return "" if draft.keys.get("max_attempts") == 1 else log.blind


def _take_limit(draft: Draft, counts: Counts, stated: int, origin: str) -> int:
    """Settle ``max_attempts``, and return how many rounds of the counts it allows."""
    used = max(i + 1 for i, count in enumerate(counts.attempts) if count)
    gave_up = counts.failures[used - 1] > 0
    configured = draft.keys.get("max_attempts")
    if configured is None:
        if gave_up and (used != stated):
            draft.set("max_attempts", used, f"{origin}: no block was sent more often")
        elif stated:
            draft.set("max_attempts", max(stated, used), origin)
        return int(draft.keys.get("max_attempts", len(counts.attempts)))
    if used > configured or (used < configured and counts.failures[used - 1] > 1):
        draft.warnings.append(
            f"The configuration allows {configured} attempts, but in the log blocks get {used}. "
            "Check that the files belong together; the configuration was followed."
        )
    return int(configured)
