"""The files of a ground motion: PEER's AT2, and tables as spreadsheets save them."""

import re
from pathlib import Path

import numpy as np

from ifsim.arrays import Array
from ifsim.deck.language.data import Line
from ifsim.deck.language.kinds import REAL, is_number
from ifsim.deck.language.problems import Mistake
from ifsim.deck.language.schema import Option

_PEER = (
    re.compile(r"NPTS\s*=\s*([0-9]{1,9})\s*,?\s*DT\s*=\s*([-+.0-9E]+)", re.IGNORECASE),
    re.compile(r"([0-9]{1,9})\s+([-+.0-9E]+)\s+NPTS\s*,\s*DT", re.IGNORECASE),
)
_PEER_HEADER = 4
# In fields of a fixed width, a minus sign may be all that parts two numbers.
_APART = re.compile(r"[\s,]+|(?<=[0-9.])(?=-)")
# A number in any digits, or what programs write in its place.
_NO_TITLE = re.compile(r"[-+]?(\.?\d[-+.\de]*|nan|inf\w*|n/a|#\S+)", re.IGNORECASE)
_VALUE = Option("value", REAL)


def peer_record(lines: list[Line]) -> tuple[float, Array] | None:
    """Its interval and its values, if the lines are one."""
    for row, line in enumerate(lines[:_PEER_HEADER]):
        if found := _PEER[0].search(line.text) or _PEER[1].match(line.text):
            count, (interval,) = int(found[1]), _read([found[2]], line)
            values = [value for each in lines[row + 1 :] for value in _read(_APART.split(each.text), each)]
            if interval <= 0:
                raise Mistake(f"DT must be positive, but is {interval:g}", line.place)
            if len(values) < max(count, 1) or any(values[count:]):
                raise Mistake(f"this record announces {count} values, but has {len(values)}", line.place)
            return interval, np.array(values[:count])
    return None


def is_a_table(lines: list[Line]) -> bool:
    """Whether they have titles, or another separator than a deck's."""
    first, last = lines[0].text, lines[-1].text
    return (
        _is_a_title(first) or ";" in last or '"' in last or ("," not in last and len(last.split()) > 1) or _tabbed(last)
    )


def table_rows(lines: list[Line], width: int) -> list[tuple[Line, list[float]]]:
    """Below its titles. Each must have this `width`."""
    start = next((row for row, line in enumerate(lines) if not _is_a_title(line.text)), len(lines))
    if 0 < start < len(lines) and _is_a_broken_row(lines[start - 1].text, lines[start].text):
        start -= 1
    rows = [(line, values) for line in lines[start:] if (values := _read(_cells(line.text), line))]
    for line, values in rows:
        if len(values) != width:
            wanted = "a time and a value" if width == 2 else "one value"
            raise Mistake(f"a row of this table must be {wanted}, but has {len(values)} numbers", line.place)
    return rows


def _tabbed(text: str) -> bool:
    return "\t" in text and not re.search(r",\s|\s,|,$", text)


def _cells(text: str) -> list[str]:
    """Beside another separator, or in quotes, a comma is a decimal one."""
    if quoted := re.findall(r'"([^"]*)"|([^",;\s]+)', text) if '"' in text else None:
        cells = [inside or bare for inside, bare in quoted]
    else:
        cells = text.split(";" if ";" in text else "," if "," in text and not _tabbed(text) else None)
    return [cell.strip().replace(",", ".") for cell in cells]


def _is_a_title(text: str) -> bool:
    first = next(filter(None, _cells(text)), "")
    return not is_number(first) and not re.match(r"[-+]?\.?[0-9]", first)


def _is_a_broken_row(text: str, row: str) -> bool:
    """Whether a line that begins with no number has the form of the `row` below it, and so is no title."""
    cells, separator = _cells(text), next((mark for mark in ";\t," if mark in row), "")
    alike = len(cells) == len(_cells(row)) and separator in text
    return alike and bool(_NO_TITLE.fullmatch(cells[-1]))


def _read(cells: list[str], line: Line) -> list[float]:
    try:
        return [_VALUE.read(cell, Path()) for cell in cells if cell]
    except Mistake as mistake:
        raise Mistake(str(mistake), line.place) from None
