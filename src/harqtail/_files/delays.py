"""Measured delays, from whichever format a file has."""

from pathlib import Path

from harqtail._errors import ScenarioError
from harqtail._files import delay_table, histogram
from harqtail._files.foreign import refuse_foreign
from harqtail._files.measured import Measured
from harqtail._files.probes import irtt, nlmt, owping, ping, sockperf
from harqtail._files.table import read_table
from harqtail._files.text import Source

MAX_BYTES = 2 << 30

_PROGRAMS = {"NLMT": nlmt, "irtt": irtt, "owping": owping, "sockperf": sockperf, "ping": ping}


def read_delays(
    path: str | Path, column: str | None, unit: str | None, binned: bool | None = None
) -> Measured:
    """Read a file of delays; ``binned`` says whether it is a histogram, if its content does not."""
    source = Source(path)
    if source.is_capture:
        from harqtail._files.probes import echoes

        _check_options(source, "a packet capture", unit, binned)
        return echoes.read(source, column)
    source.limit(MAX_BYTES)
    if program := program_of(source):
        _check_options(source, f"{program} output", unit, binned)
        measured: Measured = _PROGRAMS[program].read(source, column)
        return measured
    refuse_foreign(source)
    table = read_table(source)
    if column and "," in column and table.find(column) is None:
        return delay_table.read(table, column.split(",", 1), unit)
    chosen = None if column is None else table.column(column, "--column", "column")
    if binned is not False and (found := histogram.read(table, chosen, unit, bool(binned))):
        return found
    return delay_table.read(table, [] if column is None else [column], unit)


def program_of(source: Source) -> str | None:
    """The measuring program that wrote a file, if it is one that is known."""
    text = "" if source.is_workbook else source.preview()
    return next((name for name, module in _PROGRAMS.items() if module.recognises(text)), None)


def _check_options(source: Source, what: str, unit: str | None, binned: bool | None) -> None:
    if binned or unit not in (None, "ms"):
        raise ScenarioError(f"{source.name} is {what}: it has its own units, and is no histogram.")
