"""`lightloop figures`."""

import re
import subprocess
import sys
from pathlib import Path
from xml.etree.ElementTree import parse

import pytest

from lightloop import InputError
from lightloop.report.export import export_figures
from tests.report.pages import Report

VERSION_1 = Path(__file__).parent / "data" / "report-v1.html"


def figures(*arguments):
    command = [sys.executable, "-m", "lightloop", "figures", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


def test_every_figure_becomes_an_svg_file_in_the_folder(japan):
    done = figures(japan[0])
    files = [Path(line) for line in done.stdout.splitlines()]
    assert {file.stem for file in files} == Report(japan[0]).figures.keys(), done.stderr
    for file in files:
        assert file.parent == japan[0] / "figures"
        assert parse(file).getroot().tag == "{http://www.w3.org/2000/svg}svg"


def test_a_pdf_is_one_page_of_vectors_with_its_fonts_embedded(hostile, tmp_path):
    for file in export_figures(hostile, tmp_path, "pdf"):
        pdf = file.read_bytes()
        assert pdf.startswith(b"%PDF") and b"/Count 1" in pdf and b"/Subtype /Image" not in pdf
        assert b"/FontFile2" in pdf and b"/Type1" not in pdf
    assert re.search(rb"/MediaBox \[0 0 750\b", (tmp_path / "spectrum.pdf").read_bytes())
    assert b"<0141>" in (tmp_path / "map.pdf").read_bytes()  # the Ł of Łódź, as text


@pytest.mark.parametrize("kind", ["svg", "pdf"])
def test_a_report_of_version_one_still_exports(tmp_path, kind):
    assert export_figures(VERSION_1, tmp_path, kind) == [tmp_path / f"savings.{kind}"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format_version=1", "format_version=2", "2 is newer than this release's 1"),
        ("lightloop-report", "other", "not a Lightloop report"),
        ("</html>", "", "its end is missing"),
        ("</path>", "", "figure savings: damaged"),
        ("</svg>", '<image href="x.png"></image></svg>', "figure savings: damaged"),
        ('width="480"', 'width="wide"', "figure savings: damaged"),
        ('"savings"', '"../savings"', "has no figures"),
    ],
)
def test_a_damaged_or_newer_report_is_refused(tmp_path, old, new, cause):
    text = VERSION_1.read_text(encoding="utf-8")
    (tmp_path / "report.html").write_text(text.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        export_figures(tmp_path, tmp_path / "out", "pdf")
    assert not (tmp_path / "out").exists()


def test_a_folder_with_no_report_gets_a_message(tmp_path):
    done = figures(tmp_path)
    assert done.returncode == 2
    assert "report.html: no such report" in done.stderr and "Traceback" not in done.stderr
