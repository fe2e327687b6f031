"""The report that a sweep asks for."""

from pathlib import Path
from typing import Protocol

from lightloop.studies.comparison import Comparison
from lightloop.studies.paper.report import PaperReport
from lightloop.studies.study import Study


class Presentation(Protocol):
    def text(self) -> str:
        """For standard output."""

    def save(self, folder: Path) -> None: ...


def presentation(study: Study) -> Presentation:
    return PaperReport(study) if study.sweep.keys.report == "paper" else Comparison(study)
