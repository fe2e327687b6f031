"""Finding a list of links, demands or nodes in a table, by its header or its shape."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from lightloop.readers import headers, matrices
from lightloop.readers.draft import Request
from lightloop.readers.headers import Column, Role, find_columns
from lightloop.readers.quantities import (
    is_number,
    is_quantity,
)
from lightloop.readers.tables import HEADER_SEARCH_ROWS, Row, Table

_ENDS = {"source": headers.SOURCE, "target": headers.TARGET}
_ROLES = {
    "topology": {
        **_ENDS,
        "length": headers.LENGTH,
        "id": Role("id linkid", "link name linkname"),
        "one_way": Role("oneway unidirectional directed"),
        "two_way": Role("bidirectional twoway"),
    },
    "demands": {
        **_ENDS,
        "gbps": headers.RATE,
        "id": Role("id demandid requestid serviceid", "name"),
        "protected": Role("protected protection protect"),
        "two_way": Role("bidirectional twoway bothways"),
    },
    "nodes": {
        "id": Role("id nodeid"),
        "name": Role("name node nodename label", "site city"),
        "latitude": headers.LATITUDE,
        "longitude": headers.LONGITUDE,
    },
}
VALUE = {"topology": "length", "demands": "gbps"}


@dataclass(frozen=True)
class Listing:
    """A table with one thing a row. `top` is its first row below any titles and header."""

    table: Table
    kind: str
    header: Row | None
    top: int
    found: Mapping[str, Sequence[Column]]


def find_headed(table: Table, request: Request, asked: bool) -> Listing | None:
    wanted = request.kind or "topology"
    for index, row in enumerate(table.rows[:HEADER_SEARCH_ROWS]):
        if len(row.cells) > 200 or any(map(is_number, row.cells[:3])):
            continue
        found = {
            kind: find_columns(row.cells, roles, request.columns if kind == wanted else None)
            for kind, roles in _ROLES.items()
        }
        kinds = [kind for kind in VALUE if _ENDS.keys() <= found[kind].keys()]
        # Two letters are a pair of nodes as likely as a header, unless a value is named too.
        letters = all(len(cell) < 2 or is_quantity(cell) for cell in row.cells)
        if kinds and not letters and not matrices.is_heading(table, index):
            valued = [kind for kind in kinds if VALUE[kind] in found[kind]]
            if not asked and re.search("(?i)link|edge|fib", table.sheet):
                valued = ["topology"]
            choice = valued or kinds
            kind = wanted if wanted in choice and asked else choice[0]
            return Listing(table, kind, row, index + 1, found[kind])
        nodes = found["nodes"].keys()
        if {"latitude", "longitude"} <= nodes and {"id", "name"} & nodes:
            return Listing(table, "nodes", row, index + 1, found["nodes"])
    return None


def find_headless(table: Table, request: Request) -> Listing | None:
    """Rows of two nodes and a value, perhaps under a title and the counts of an edge list."""
    kind = request.kind or "topology"
    rows = [(index, row) for index, row in enumerate(table.rows) if not row.is_comment]
    top = rows[:HEADER_SEARCH_ROWS]
    columns = {"source": [Column(0, "")], "target": [Column(1, "")]}
    for index, row in top:
        if len(row.cells) == 3 and is_quantity(row.cells[2]):
            if any(len(above.cells) >= 3 for _, above in top if above.line < row.line) and (
                table.separator != " " or len(rows[0][1].cells) == 3
            ):
                return None
            return Listing(table, kind, None, index, {**columns, VALUE[kind]: [Column(2, "")]})
    if len(rows) > 1 and all(len(row.cells) == 2 for _, row in rows[2:] or rows):
        counts = [cell for _, row in rows[:2] for cell in row.cells][:2]
        skip = sum(len(row.cells) == 1 for _, row in rows[:2])
        if not skip and counts[1:] == [str(len(rows) - 1)]:
            skip = 1
        if skip < len(rows) and all(c.isdecimal() for _, row in rows for c in row.cells):
            return Listing(table, kind, None, rows[skip][0], columns)
    return None
