"""Putting a user's files together into one scenario."""

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from harqtail._errors import ScenarioError
from harqtail._files.text import Source
from harqtail._importers import formats, oai_config, srsran_config
from harqtail._importers.assembly import assembled
from harqtail._importers.config import Config
from harqtail._importers.counts import Counts, Log, pooled
from harqtail._importers.draft import Draft
from harqtail._importers.imported import Imported
from harqtail._phy.evidence import outage_warning, upper_rates
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.tables import DIRECTIONS, parse_value

_Path = str | os.PathLike[str]


def import_files(
    paths: _Path | Iterable[_Path],
    *,
    direction: str | None = None,
    ue: str | int | None = None,
    progress: Callable[[float], None] | None = None,
    max_bytes: int | None = None,
    **keys: Any,
) -> Imported:
    """Make a scenario from gNB configurations and logs, each recognised by its content.

    Parameters
    ----------
    paths
        OpenAirInterface or srsRAN configurations, overlays last, and any logs: OAI statistics,
        srsRAN logs, ns-3 traces or tables of counts. Logs are streamed, and may be gzipped.
    direction
        "uplink", "downlink" or "round-trip". Unset, it is the uplink unless the logs have only the
        downlink.
    ue
        The RNTI whose counts are wanted. Unset, all UEs are added up.
    progress
        Called with the share that has been read, from 0 to 1.
    max_bytes
        Refuse a file that is larger than this once unpacked.
    **keys
        Scenario keys that override what the files say.

    Raises
    ------
    ScenarioError
        If a file cannot be used; the message names it, the cause and the fix.
    """
    direction = parse_value("direction", direction)
    Scenario().replace(**dict.fromkeys(keys))  # unknown keys, before any long reading
    warnings: list[str] = []
    sources = [(source, formats.identify(source)) for source in _open(paths, max_bytes, progress)]
    stacks = {kind for _, kind in sources if kind in formats.CONFIGURATIONS}
    if len(stacks) > 1:
        raise ScenarioError("Both OAI and srsRAN configurations were given; import one at a time.")
    configs = (formats.read_config(s, warnings.append) for s, kind in sources if kind in stacks)
    config = sum(configs, Config())

    def drafted(side: str) -> Draft:
        draft = Draft(side, list(warnings), parse_value("five_qi", keys.get("five_qi")))
        if stacks:
            (oai_config if "OAI" in stacks else srsran_config).apply(config, draft)
        return draft

    main, other = map(drafted, DIRECTIONS[:: -1 if direction == "downlink" else 1])
    limit = main.keys.get("max_attempts")
    logs = [formats.read_log(s, kind, limit) for s, kind in sources if kind not in stacks]
    note = "given" if direction else "the default; choose with --direction"
    if logs and not direction and not any(_filled(log["uplink"]) for log in logs):
        main, other, note = other, main, "the only direction in the log"
    main.set("direction", direction or main.direction, note)
    if not logs and ue is not None:
        raise ScenarioError("--ue chooses among the UEs of a log, but no log was given.", "ue")
    counts = None
    if logs and (direction != "round-trip" or any(_filled(log["uplink"]) for log in logs)):
        counts = _take_counts(main, logs, ue)
    if logs and direction == "round-trip" and counts is None:
        _take_counts(other, logs, ue)
    elif both_ways := [log for log in logs if _filled(log[other.direction])]:
        with suppress(ScenarioError):  # the UE that was asked for may be in one direction only
            _take_counts(other, both_ways, ue)
    return assembled(main, other, counts, keys)


def _open(
    paths: _Path | Iterable[_Path], max_bytes: int | None, progress: Callable[[float], None] | None
) -> list[Source]:
    listed = [Path(paths)] if isinstance(paths, str | os.PathLike) else list(map(Path, paths))
    if not listed:
        raise ScenarioError("No file was given to import.")
    if len(set(listed)) < len(listed):
        raise ScenarioError("A file was given twice, which would count its blocks twice.")
    sizes = [_size(path) for path in listed]
    done = [0.0] * len(listed)

    def report(index: int, share: float) -> None:
        done[index] = share * sizes[index]
        if progress:
            progress(sum(done) / max(sum(sizes), 1))

    return [Source(path, max_bytes, partial(report, i)) for i, path in enumerate(listed)]


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except (OSError, ValueError):  # reading it will give the reason
        return 0


def _filled(log: Log) -> bool:
    return any(any(counts.attempts[:1]) for counts in log.counts.values())


def _take_counts(draft: Draft, files: Sequence[dict[str, Log]], ue: str | int | None) -> Counts:
    logs = [file[draft.direction] for file in files]
    for file, log in zip(files, logs, strict=True):
        if not any(map(_filled, file.values())):
            raise ScenarioError(
                " ".join([f"{log.name} holds no first transmission of any UE.", *log.warnings])
            )
        if not _filled(log):
            raise ScenarioError(
                f"{log.name} holds no {draft.direction} transmissions. Choose the other direction "
                "with --direction.",
                "direction",
            )
        draft.warnings += log.warnings
    counts, whose = pooled(logs, ue, draft.warnings)
    draft.warnings += filter(None, [outage_warning(counts.attempts, counts.failures)])
    if not any(counts.failures):
        draft.warnings.append(
            f"None of the {counts.attempts[0]:,} blocks failed. That does not make the error rate "
            f"0: it could still be {upper_rates(counts.attempts[:1], [0])[0]:.2g} (95% confidence)."
        )
    origin = f"read from {', '.join(log.name for log in logs)}"
    rounds = _take_limit(draft, counts, max(log.limit or 0 for log in logs), origin)
    rates = (
        f"{f / a:.3g}" if a else "-" for a, f in zip(counts.attempts, counts.failures, strict=True)
    )
    draft.set("attempt_counts", counts.attempts[:rounds], ", ".join(filter(None, [origin, whose])))
    draft.set("failure_counts", counts.failures[:rounds], f"observed rates {' / '.join(rates)}")
    return counts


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
