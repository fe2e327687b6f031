"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ScenarioArgument = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help="A YAML file, a bundled name, or a topology file."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in planner.paths=1."),
]
OutOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where files go. By default runs/NAME.")
]
QuietOption = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]


def default_out(source: str | Path) -> Path:
    return Path("runs") / Path(source).stem
