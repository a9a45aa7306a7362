"""``harqtail reproduce``: redraw the paper's figures and check its claims."""

import argparse
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from harqtail._cli import console
from harqtail._errors import ScenarioError, printable
from harqtail._files.output import check_writable, write_text
from harqtail._plots import style
from harqtail._version import __version__

if TYPE_CHECKING:
    from harqtail._studies.paper.claims import Claim

_PAPER = (
    'Moothedath, Seo, Petreska, Kloiber and Gross, "Delay Analysis of 5G HARQ in the Presence of '
    'Decoding and Feedback Latencies"'
)

EXAMPLES = ("reproduce --out paper",)


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument(
        "--out",
        metavar="DIR",
        default="paper",
        help="The folder for the nine plots (PNG and PDF), their data (CSV) and report.md. "
        "Default: paper.",
    )
    parser.add_argument("--json", action="store_true", help="Print one JSON object.")


def run(args: argparse.Namespace) -> int:
    """Write the plots and the report. A claim that fails is a finding, so the status is 0."""
    folder = _prepared(Path(args.out))
    from harqtail._studies.paper.charts import COUNT, charts
    from harqtail._studies.paper.claims import claims
    from harqtail._studies.paper.plot import plot_chart

    captions = {}
    with console.progress_bar("Reproducing") as progress:
        for chart in charts():
            captions[chart.name] = chart.caption
            write_text(folder / f"{chart.name}.csv", chart.table.to_csv(index=False))
            figure = plot_chart(chart)
            for kind in ("png", "pdf"):
                style.save(figure, folder / f"{chart.name}.{kind}")
            progress(len(captions) / (COUNT + 1))
        found = claims()
    write_text(folder / "report.md", _report(list(found.values()), captions))
    if args.json:
        listed = [{"name": name, **claim._asdict()} for name, claim in found.items()]
        console.print_json({"version": __version__, "claims": listed, "figures": list(captions)})
    else:
        for claim in found.values():
            print(f"{claim.verdict:<11}{claim.paper}")
            print(textwrap.indent(textwrap.fill(claim.recomputed, 85), " " * 13))
    console.tell(f"Wrote {len(captions)} plots, their data and report.md to {folder}.")
    return 0


def _prepared(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        name = printable(str(folder))
        raise ScenarioError(f"Cannot make the folder {name}: {error.strerror}.") from None
    check_writable(folder / "report.md")
    return folder


def _report(claims: list["Claim"], captions: dict[str, str]) -> str:
    lines = [
        "# The paper's evaluation, recomputed",
        f"\n{_PAPER}, recomputed with harqtail {__version__}. Figures are the paper's upper bounds "
        "unless they say otherwise. HARQ has 4 attempts and a queue limit of 16; ARQ has neither.",
        "\n## Claims\n\n| The paper says | Recomputed | Verdict |\n|---|---|---|",
        *(f"| {claim.paper} | {claim.recomputed} | {claim.verdict} |" for claim in claims),
        "\n## Plots",
        *(
            f"\n![{name}]({name}.png)\n\n{caption} [Data]({name}.csv), [PDF]({name}.pdf)."
            for name, caption in captions.items()
        ),
    ]
    return "\n".join(lines) + "\n"
