"""Reports: one offline page for a run, a replay or a sweep, and its figures as SVG or PDF."""

import traceback
from collections.abc import Callable
from pathlib import Path

from lightloop.report.page import FILE_NAME, Code, Page, Section
from lightloop_core.log import log


def write_report(folder: Path, build: Callable[[], Page]) -> None:
    """Write `report.html`. A failure to draw it is told on the page, and costs the run nothing."""
    try:
        page = build()
    except Exception as error:
        log.warning("report_failed", message=f"The report could not be drawn: {error!r}")
        page = Page(
            "No report",
            "The report could not be drawn. The other files in this folder are complete.",
            sections=[Section("The cause", [Code("", traceback.format_exc())])],
        )
    page.write(folder / FILE_NAME)
