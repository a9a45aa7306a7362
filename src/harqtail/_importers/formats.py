"""Telling the formats apart by their structure, and handing each log to its reader."""

import re
from typing import Literal

from harqtail._errors import ScenarioError
from harqtail._files.delays import program_of
from harqtail._files.foreign import Foreign, refuse_foreign
from harqtail._files.table import read_table
from harqtail._files.text import Source
from harqtail._importers import count_table, ns3_trace, srsran_metrics
from harqtail._importers.configuration import quoted_in, stack_of
from harqtail._importers.counts import Log
from harqtail._importers.oai_log import OaiLog
from harqtail._importers.srsran_log import SrsranLog

Format = Literal["configuration", "ns-3", "table", "metrics", "log"]

MAX_LOG_BYTES = 20 * 10**9

# A log can quote the configuration that it ran with, so its marks are looked for first.
_LOG = re.compile(r"(?im)^(?![ \t]*(?:#|//)).*?(?:lsch_rounds +[0-9]|h_id=[0-9]|\] \[[idwe]\] )")
_GNB = "Give the configuration of the gNB, or of its DU."
_FOREIGN = (
    Foreign((r"^\s*(?:Active_)?eNBs\s*[=:]",), "the configuration of an LTE eNB", _GNB),
    Foreign((r"^\[(?:enb|enb_files|rat\.nr|usim)\]",), "a configuration of srsRAN 4G", _GNB),
    Foreign((r"^\s*uicc0\s*[=:]",), "the configuration of OAI's device", _GNB),
    Foreign((r"^linkIp:", r"^ngapIp:"), "for UERANSIM, which has no radio", _GNB),
    Foreign((r"^\s*(?:sbi|guami|pfcp):",), "the configuration of a core network", _GNB),
    Foreign((r"^\s*cell_list\s*:\s*\[", r"\bdl_earfcn\b"), "the configuration of an LTE eNB", _GNB),
    Foreign(
        (r"^\s*replicaCount:|^\s*pullPolicy:|^\s*nfimage:|^apiVersion:",),
        "a file of Helm or Kubernetes that describes no cell",
        "Give the chart's configmap, or the file that the gNB was started with.",
    ),
    Foreign(
        (r"\A.{0,200}(?i:\brnti\b).{0,200}\b(?:ndi|SINR|mcs|delay)\b", r"\A.{0,9}(?i:time)"),
        "a trace of ns-3 that shows no failures",
        "Give RxPacketTrace.txt.",
    ),
    Foreign(
        (r"^# (?:lteenb|Started on) .*\d", r"\[PHY\] +[UD]L "),
        "a log of Amarisoft, which is not read",
        "Count its transmissions in a table with the columns round, attempts and failures.",
    ),
)
# Its lists "cells" and "ue_list" have namesakes in srsRAN's configuration and metrics.
_AMARISOFT_DEVICE = tuple(
    Foreign(marks, "the configuration of Amarisoft's device (UE), not of a gNB", _GNB)
    for marks in (
        (r'\bcell_groups"?\s*:\s*\[', r'\b(?:group_type|multi_ue)"?\s*:'),
        (r'\bue_list"?\s*:\s*\[', r'\bimsi"?\s*:'),
        (r"\A\W*UE simulator configuration",),
    )
)
_GNB_CELL = re.compile(r"(?i)cell_cfg|gnbs\"?\s*[=:]|nr_cell_list\"?\s*:\s*\[\s*[^\s\]]")
_CELL = re.compile(_GNB_CELL.pattern + r'|\bcells"?:')


def identify(source: Source) -> Format:
    """The format that the start of a file shows; a log can take long to show anything."""
    if source.is_workbook:
        return "table"
    text = source.preview()
    top = [line for line in text.split("\n", 500)[:500] if line.strip()][:50]
    if any(map(ns3_trace.is_header, top)):
        return "ns-3"
    if _LOG.search(text) or quoted_in(text):
        return "log"
    if not _GNB_CELL.search(text):
        refuse_foreign(source, _AMARISOFT_DEVICE)
    if srsran_metrics.is_json(text):
        return "metrics"
    stack, names = stack_of(text), (line for line in top if not re.search(r"[\[=]", line))
    if not stack and any(map(count_table.is_header, names)):
        return "table"
    if not (stack and _CELL.search(text)):
        refuse_foreign(source, _FOREIGN)
    if not stack:
        refuse_foreign(source)
    if not stack and (program := program_of(source)):
        raise ScenarioError(
            f"{source.name} is {program} output. Give it to compare, not to import."
        )
    return "configuration" if stack else "log"


def read_log(
    source: Source, kind: Format, limit: int | None, needed: bool
) -> dict[str, Log] | None:
    """A file's counts by direction, or None if it has none and they are not ``needed``.

    ``limit`` is the configuration's number of attempts.
    """
    source.limit(MAX_LOG_BYTES)
    logs: dict[str, Log] | None
    if kind == "ns-3":
        logs = ns3_trace.read(source.lines(), source.name)
    elif kind == "metrics":
        logs = srsran_metrics.read_json(source)
    elif kind == "log":
        logs = _scan(source, limit, needed)
    elif ns3_trace.is_header(" ".join((table := read_table(source)).header)):
        rows = [table.header, *zip(*table.columns, strict=True)]
        logs = ns3_trace.read((";".join(row) for row in rows), source.name)
    else:
        logs = count_table.read(table)
    for log in (logs or {}).values():
        log.warnings += source.warnings()
    return logs


def _scan(source: Source, limit: int | None, needed: bool) -> dict[str, Log] | None:
    name = source.name
    readers = OaiLog(name), SrsranLog(name, limit), srsran_metrics.Metrics(name)
    found = set()
    first, timings = 1, False
    for block in source.blocks():
        text = block.lower()
        timings = timings or (first == 1 and "per trials" in text)
        for reader in readers:
            if any(mark in text for mark in reader.marks):
                reader.read(text.split("\n"), first)
                found.add(reader)
        first += text.count("\n")
    sides = ("uplink", "downlink")
    logs = [{side: own.log(side) for side in sides} for own in readers if own in found]
    filled = [own for own in logs if any(log.counts or log.blind for log in own.values())]
    if filled or not needed:
        return filled[0] if filled else None
    if logs and found != {readers[-1]}:
        return logs[0]
    if logs and (unread := logs[0]["uplink"].warnings):
        raise ScenarioError(
            f"{unread[0]} They look like srsRAN's metrics, but none has a UE's counts for both "
            "directions. Give them as srsRAN wrote them, with all columns."
        )
    if timings:
        raise ScenarioError(
            f"{name} holds OAI statistics with no UE: none was connected when it was written, so "
            "it has no HARQ counts. Copy the file while a UE is sending."
        )
    raise ScenarioError(
        f"{name} is no configuration of OAI, srsRAN or Amarisoft, and holds no HARQ counts of any "
        "UE. Those come from OAI statistics (ulsch_rounds), srsRAN's metrics or its log at level "
        "info, an ns-3 RxPacketTrace.txt, or a table with the columns round, attempts and failures."
    )
