"""Telling the formats apart by content, and handing each file to its reader."""

import re
from collections.abc import Callable
from typing import Literal

from harqtail._errors import ScenarioError
from harqtail._files.table import read_table
from harqtail._files.text import Source
from harqtail._importers import config, count_table, ns3_trace
from harqtail._importers.counts import Log
from harqtail._importers.oai_log import OaiLog
from harqtail._importers.srsran_log import SrsranLog

Format = Literal["OAI", "srsRAN", "ns-3", "table", "log"]
CONFIGURATIONS = ("OAI", "srsRAN")

# A log can quote the configuration that it ran with, so its marks are looked for first.
_LOG = re.compile(r"(?im)^(?![ \t]*(?:#|//)).*?(?:lsch_rounds +[0-9]|h_id=[0-9]|\] \[[idwe]\] )")
_OAI = re.compile(r"(?im)^[ \t]{0,80}\"?(?:active_gnbs|gnbs|macrlcs)\"?[ \t]*[=:]")
_SRSRAN = re.compile(
    r"(?im)^[ \t]{0,80}\"?(?:cell_cfg|cells|ntn|ru_sdr|ru_ofh|ru_dummy|cu_cp|cu_up|du|amf|qos|e2"
    r"|expert_phy|expert_execution|log|pcap|metrics|test_mode|slicing)"
    r"\"?[ \t]*:[ \t]*(?:$|[#{\[&!])"
)
_LIBCONFIG = re.compile(r"(?im)^[ \t]{0,80}(?:active_gnbs|gnbs|macrlcs)\s*(?:=|:\s*\()")
_COLOUR = re.compile(r"\x1b\[[0-9;]{0,20}[mk]")


def identify(source: Source) -> Format:
    """The format that the start of a file shows; a log can take long to show anything."""
    if source.is_workbook:
        return "table"
    text = source.preview()
    top = [line for line in text.split("\n", 500)[:500] if line.strip()][:50]
    if any(map(ns3_trace.is_header, top)):
        return "ns-3"
    if _LOG.search(text):
        return "log"
    if _OAI.search(text):
        return "OAI"
    if _SRSRAN.search(text):
        return "srsRAN"
    names = (line for line in top if not re.search(r"[\[=]", line))
    return "table" if any(map(count_table.is_header, names)) else "log"


def read_config(source: Source, warn: Callable[[str], None]) -> config.Config:
    # Text that was pasted from a web page brings its fences and non-breaking spaces.
    text = re.sub(r"(?m)^```.*", "", source.text(config.MAX_BYTES).replace("\u00a0", " "))
    parse = config.parse_libconfig if _LIBCONFIG.search(text) else config.parse_yaml
    return parse(text, source.name, warn)


def read_log(source: Source, kind: Format, limit: int | None) -> dict[str, Log]:
    """A file's counts by direction; ``limit`` is the configuration's number of attempts."""
    if kind == "ns-3":
        logs = ns3_trace.read(source.lines(), source.name)
    elif kind == "log":
        logs = _scan(source, limit)
    elif ns3_trace.is_header(" ".join((table := read_table(source)).header)):
        rows = [table.header, *zip(*table.columns, strict=True)]
        logs = ns3_trace.read((";".join(row) for row in rows), source.name)
    else:
        logs = count_table.read(table)
    if source.cut_short:
        for log in logs.values():
            log.warnings.append(
                f"{source.name} is a gzip file that ends early; its start was read."
            )
    return logs


def _scan(source: Source, limit: int | None) -> dict[str, Log]:
    readers = oai, srsran = OaiLog(source.name), SrsranLog(source.name, limit)
    found = set()
    first, timings = 1, False
    for block in source.blocks():
        text = _COLOUR.sub("", block.lower())
        timings = timings or (first == 1 and "per trials" in text)
        for reader in readers:
            if any(mark in text for mark in reader.marks):
                reader.read(text.split("\n"), first)
                found.add(reader)
        first += text.count("\n")
    if timings and not found:
        raise ScenarioError(
            f"{source.name} holds OAI statistics with no UE: none was connected when it was "
            "written, so it has no HARQ counts. Copy the file while a UE is sending."
        )
    if not found:
        raise ScenarioError(
            f"{source.name} is no OAI or srsRAN configuration, and holds no HARQ counts of any UE. "
            "Those come from OAI statistics (ulsch_rounds), an srsRAN log at level info, an ns-3 "
            "RxPacketTrace.txt, or a table with the columns round, attempts and failures."
        )
    chosen = oai if oai in found else srsran
    return {side: chosen.log(side) for side in ("uplink", "downlink")}
