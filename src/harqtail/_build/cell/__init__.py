"""From a scenario to the ``Cell`` that its engine simulates."""

from harqtail._build.cell.cell import BuiltCell, build_cell

__all__ = ["BuiltCell", "build_cell"]
