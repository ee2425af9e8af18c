"""A measured curve: the first two numeric columns of a CSV file, as a laboratory saves it."""

import csv
import math
import re
import unicodedata
from collections import Counter
from itertools import islice
from pathlib import Path

import numpy as np

from ifsim import limits
from ifsim.arrays import Array
from ifsim.deck.language.problems import Mistake, Place, Problems, Source, shortened
from ifsim.deck.language.text import read_source, straight_quotes
from ifsim.errors import counted

# A comma comes last, since it may be a decimal one.
_SEPARATORS = (";", "\t", "|", " ", ",")
_NUMBER = re.compile(
    r"[+-]?(?:(?:[0-9]{1,3}(?:[ '.,][0-9]{3})+|[0-9]+)(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eEdD][+-]?[0-9]+)?"
)
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}(?:\1[0-9]{3})*")
_QUOTED = re.compile(r'(?<![^,;\t|\n])"(?:[^"]|""){0,500}"(?![^,;\t|\n])')
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?,;\t])|\*\*|//|%)")
_FEWEST, _SAMPLED = 3, 2000
Row = list[str]


def read_measured(path: Path, problems: Problems) -> Array:
    """Its x and y: (2, points)."""
    source = _source(path)
    lines = _records(source)
    sample = lines[:: len(lines) // _SAMPLED + 1]
    separator = max(_SEPARATORS, key=lambda each: sum(len(_numeric(_cells(line, each))) > 1 for line in sample))
    rows = [_cells(line, separator) for line in lines]
    patterns = [_numeric(row) for row in rows]
    if not (counts := Counter(pattern[:2] for pattern in patterns if len(pattern) > 1)):
        raise Mistake(f"{path} has no two columns of numbers; a line should read as 0.05, 1240 or 0,05;1240")
    columns = counts.most_common(1)[0][0]
    numbers = _data_lines(source, rows, [set(columns) <= set(pattern) for pattern in patterns], columns, problems)
    if len(numbers) < _FEWEST:
        raise Mistake(f"{path} has {counted(len(numbers), 'point')}, and a curve needs at least {_FEWEST}")
    if separator == ",":
        _check_commas(source, rows, numbers)
    curve = _values(source, numbers, [[rows[number][column] for column in columns] for number in numbers], problems)
    for name, values in zip(("first", "second"), curve):
        if not np.ptp(values):
            raise Mistake(f"the {name} column of numbers is {values[0]:g} on all lines", Place(source, numbers[0] + 1))
    if len(patterns[numbers[0]]) > 2:
        counter = curve[0, 0] in (0, 1) and (np.diff(curve[0]) == 1).all()
        if counter:
            problems.warn(Place(source, numbers[0] + 1), "the first column seems to count the rows, but is taken as x")
        problems.note(f"{path}: x and y are columns {columns[0] + 1} and {columns[1] + 1}; the others are not used")
    problems.note(f"read {path}: {len(numbers)} points, on lines {numbers[0] + 1} to {numbers[-1] + 1}")
    return curve


def _source(path: Path) -> Source:
    if path.is_file() and path.stat().st_size > limits.MEASURED_BYTES:
        raise Mistake(f"{path} is past the limit of {limits.MEASURED_BYTES // 2**20} MiB for a measured curve")
    try:
        return read_source(path)
    except Mistake as mistake:
        if "binary file" in str(mistake):
            raise Mistake(f"{path} is a binary file; save the curve as CSV") from None
        raise


def _records(source: Source) -> list[str]:
    """A line for each of the file's. Comments are empty, and so are the later lines of a quoted cell."""
    text = straight_quotes(unicodedata.normalize("NFKC", source.text))
    text = _QUOTED.sub(lambda cell: cell[0].replace("\n", "\0"), text)
    lines = []
    for line in text.split("\n"):
        lines += ["" if _COMMENT.match(line) else line.replace("\0", " ")] + [""] * line.count("\0")
    return lines


def _cells(line: str, separator: str) -> Row:
    if separator == " ":
        return [cell.strip('"') for cell in line.split()]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if '"' in line else None
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells or line.split(separator)]


def _numeric(row: Row) -> tuple[int, ...]:
    """The columns that hold a number. With blanks between the values, a comma at the end of one is no decimal one."""
    return tuple(i for i, cell in enumerate(row) if len(cell) < 100 and _NUMBER.fullmatch(cell) and cell[-1] != ",")


def _data_lines(
    source: Source, rows: list[Row], whole: list[bool], columns: tuple[int, ...], problems: Problems
) -> list[int]:
    """The indices of the curve's lines. Titles may stand above it and remarks below, but nothing within."""
    numbers = [number for number, is_whole in enumerate(whole) if is_whole]
    # A few numbers above the column titles describe the specimen.
    titles = [n for n in range(numbers[0], numbers[min(_FEWEST, len(numbers) - 1)]) if sum(map(bool, rows[n])) > 1]
    if titles := [n for n in titles if not _numeric(rows[n]) and _is_text(rows[n], columns)]:
        problems.warn(Place(source, numbers[0] + 1), "these numbers stand above the column titles, and are left out")
        numbers = [number for number in numbers if number > titles[-1]]
    gaps = []
    for number in range(max(numbers[0] - 1, 0), min(numbers[-1] + 2, len(rows))):
        cells = [rows[number][column] if column < len(rows[number]) else "" for column in columns]
        faulty = [cell for cell in cells if cell and not _NUMBER.fullmatch(cell)]
        inside = numbers[0] < number < numbers[-1]
        if whole[number] or not any(rows[number]) or not (inside or _numeric(cells)):
            continue
        # Next to the curve, a name and a number may be a title or a total.
        if faulty and (inside or (number > numbers[-1] and _numeric(cells) == (0,))):
            raise Mistake(
                f"'{shortened(faulty[0], 40)}' is no number; a file holds one curve, with text only above and below it",
                Place(source, number + 1),
            )
        gaps.append(number)
    if gaps:
        text = f"left out: {counted(len(gaps), 'line')} with no number for x or for y"
        problems.warn(Place(source, gaps[0] + 1), text)
    return numbers


def _is_text(row: Row, columns: tuple[int, ...]) -> bool:
    """Titles, and not the marks of a failed reading."""
    return all(
        column < len(row) and row[column].casefold().strip("#-!") not in ("", "nan", "n/a", "na", "value")
        for column in columns
    )


def _check_commas(source: Source, rows: list[Row], numbers: list[int]) -> None:
    """Commas may part the values, or be decimal ones, but not both."""
    if any("." in cell or "," in cell for number in numbers for cell in rows[number]):
        return
    counts = {sum(map(bool, rows[number])) for number in numbers}
    titles = sum(map(bool, rows[numbers[0] - 1])) if numbers[0] else 0
    if max(counts) > 2 and (len(counts) > 1 or titles != max(counts)):
        raise Mistake(
            "commas seem to part the values and to be decimal commas too; save the file with semicolons",
            Place(source, next(number for number in numbers if sum(map(bool, rows[number])) > 2) + 1),
        )


def _decimal_mark(cell: str) -> str:
    """The one that this cell proves, if any. In 1,234 the comma may group the thousands."""
    marks = [character for character in cell if character in ".,"]
    if len(marks) > 1 and len(set(marks)) == 1:
        return ",."[marks[0] == ","]
    return marks[-1] if marks and not _GROUPED.fullmatch(cell) else ""


def _values(source: Source, numbers: list[int], table: list[Row], problems: Problems) -> Array:
    marks: dict[str, int] = {}
    for number, row in zip(numbers, table):
        for mark in filter(None, map(_decimal_mark, row)):
            marks.setdefault(mark, number)
    if len(marks) > 1:
        first, second = sorted(marks.values())
        raise Mistake(
            f"decimal points and decimal commas are mixed here and on line {first + 1}", Place(source, second + 1)
        )
    decimal = next(iter(marks), "," if any("," in cell for row in table for cell in row) else ".")
    doubtful = ((number, cell) for number, row in zip(numbers, table) for cell in row if _GROUPED.fullmatch(cell))
    for number, cell in [] if marks else islice(doubtful, 1):
        problems.warn(Place(source, number + 1), f"{cell} is read as a decimal number, and not as thousands")
    plain = str.maketrans({",": "", ".": "", " ": "", "'": "", "d": "e", "D": "e"} | {decimal: "."})
    values = []
    for number, row in zip(numbers, table):
        try:
            values.append([float(cell.translate(plain)) for cell in row])
        except ValueError:
            values.append([math.inf] * 2)
        if max(map(abs, values[-1])) > limits.LARGEST_NUMBER:
            text = f"a value is no number, or past the limit of {limits.LARGEST_NUMBER:g}"
            raise Mistake(text, Place(source, number + 1))
    return np.array(values).T
