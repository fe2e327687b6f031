"""`lightloop figures`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from lightloop.cli.progress import showing_progress


class Kind(StrEnum):
    svg = "svg"
    pdf = "pdf"


def register(app: typer.Typer) -> None:
    app.command()(figures)


def figures(
    report: Annotated[
        Path,
        typer.Argument(
            metavar="DIR", help="The folder of a run, a replay or a sweep, or its report.html."
        ),
    ],
    kind: Annotated[
        Kind, typer.Option("--format", case_sensitive=False, help="The files' format.")
    ] = Kind.svg,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="Where to write. By default DIR/figures.")
    ] = None,
) -> None:
    """Export a report's figures as SVG or PDF."""
    from lightloop.report.export import export_figures

    out = out or (report if report.is_dir() else report.parent) / "figures"
    with showing_progress(quiet=False):
        written = export_figures(report, out, "pdf" if kind is Kind.pdf else "svg")
    typer.echo("\n".join(map(str, written)))
