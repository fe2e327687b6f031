"""Telling a file's format from its content, and reading it into a draft."""

import re
from pathlib import Path

from lightloop.readers import tables, workbooks
from lightloop.readers.catalogue import Bundled, locate
from lightloop.readers.draft import Draft, Request
from lightloop.readers.findings import Findings
from lightloop.readers.hub import read_hub
from lightloop.readers.tabular import read_tabular
from lightloop.readers.text import decode, read_bytes
from lightloop_core.errors import InputError


def read_draft(name: str, base: Path, request: Request) -> tuple[Draft, Bundled | Path]:
    """The content of a file or bundled name, and what the name stood for."""
    found = locate(name, base, request.kind)
    if isinstance(found, Path):
        return _read_file(found, Findings(str(found)), request), found
    if found.collection:
        return read_hub(found, Findings(found.name)), found
    return _read_file(found.path, Findings(found.name), request), found


def _read_file(path: Path, findings: Findings, request: Request) -> Draft:
    data = read_bytes(path, findings)
    if workbooks.is_workbook(data):
        return read_tabular(tables.workbook_tables(data, findings), findings, request)
    text = decode(data, findings, request.encoding)
    return read_tabular([tables.text_table(text, findings)], findings, request)


def is_scenario(path: Path) -> bool:
    """Whether a file is scenario YAML (or JSON), and not a network or demands in any format."""
    findings = Findings(str(path))
    data = read_bytes(path, findings, head=2**16)
    if workbooks.is_workbook(data):
        return False
    try:
        text = decode(data, findings, cut=True)
    except InputError:
        text = data.decode("latin-1")
    if text.lstrip().startswith("{"):
        if re.search(
            r'"(?:[\w-]+:)?(nodes|links|edges|elements|path-request)"\s*:\s*\[\s*[{\]]', text
        ):
            return bool(re.match(r"""\s*\{\s*["']?topology["']?\s*:""", text))
        return bool(re.search(r"""[{,]\s*["']?topology["']?\s*:""", text))
    if path.suffix.lower() in (".yaml", ".yml"):
        return True
    return bool(re.search(r"""(?m)^["']?topology["']?[ \t]*:""", text)) and path.suffix != ".csv"
