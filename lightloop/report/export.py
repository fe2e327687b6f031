"""Taking the figures out of a report, as SVG or PDF files."""

import re
from pathlib import Path
from typing import Literal
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from lightloop.report.page import FILE_NAME, FORMAT_VERSION
from lightloop_core.atomic import replacing
from lightloop_core.errors import InputError, Problem

_VERSION = re.compile(r'<meta name="lightloop-report" content="format_version=(\d{1,9})">')
_FIGURE = re.compile(r'<svg [^<>]*data-figure="([\w-]{1,100})".*?</svg>', re.DOTALL)


def export_figures(report: Path, out: Path, kind: Literal["svg", "pdf"]) -> list[Path]:
    """Write each figure of a report, or of the one in a folder, to a file of its name in `out`."""
    from lightloop.report.pdf import to_pdf

    figures = read_figures(report)
    out.mkdir(parents=True, exist_ok=True)
    written = []
    for name, svg in figures.items():
        written.append(out / f"{name}.{kind}")
        with replacing(written[-1]) as scratch:
            scratch.write_bytes(to_pdf(svg) if kind == "pdf" else svg.encode())
    return written


def read_figures(report: Path) -> dict[str, str]:
    path = report / FILE_NAME if report.is_dir() else report
    return {m[1]: m[0] for m in _FIGURE.finditer(path.read_text(encoding="utf-8"))}
