"""`ifsim report`, `plot`, `compare` and `probe`."""

import argparse
import io
import json
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ifsim.arrays import Array
from ifsim.errors import InputError
from ifsim.output.console import show
from ifsim.output.folder import write_atomically
from ifsim.output.tables import as_csv
from ifsim.postproc.results import Results

_FORMATS = ("png", "svg", "pdf")
_MOST_SAMPLES = 100_000


def _parser(name: str, description: str, output: str | None, several: bool = False) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(f"ifsim {name}", description=description)
    parser.add_argument("folder", metavar="DIR", type=Path, nargs="+" if several else None, help="a results folder")
    if output:
        parser.add_argument("-o", "--output", metavar="FILE", type=Path, help=output)
    return parser


@contextmanager
def drawing() -> Iterator[None]:
    import matplotlib

    from ifsim.postproc.charts import STYLE

    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, [content])
    show(f"Wrote {path}", sys.stdout)


def report(words: list[str]) -> int:
    from ifsim.postproc.report import report as page

    parser = _parser("report", "Writes one self-contained HTML page.", "default: DIR/report.html")
    parser.add_argument("--load", type=_finite, help="at which to give crack widths and the forces on cuts")
    arguments = parser.parse_args(words)
    results, load = Results(arguments.folder), arguments.load
    if load is not None:
        from ifsim.postproc.calculation_note import reaching

        reaching(results, load)
        if "max_crack_width" not in results.history and not results.description.get("cuts"):
            raise InputError(f"--load is for crack widths and cuts, and {results.folder} has neither")
    with drawing():
        _write(arguments.output or results.folder / "report.html", page(results, load).encode("utf-8", "replace"))
    return 0


def plot(words: list[str]) -> int:
    from ifsim.postproc import charts, pictures

    description = (
        "Overlays the curves of runs or of a study, or draws a field. The default is load against displacement."
    )
    parser = _parser("plot", description, "a .png, .svg or .pdf (default: plot.png in the first DIR)", several=True)
    parser.add_argument(
        "-x", "--x", metavar="COLUMN", help="a column of history.csv or of another table (default: time)"
    )
    parser.add_argument("-y", "--y", metavar="COLUMN", help="likewise (default: load)")
    parser.add_argument("--log", action="store_true", help="a logarithmic y axis")
    parser.add_argument("--field", metavar="NAME", help="draw this field instead, such as DAMAGE, U2 or S11")
    parser.add_argument("--time", type=_finite, help="of the frame to draw (default: the last)")
    arguments = parser.parse_args(words)
    target = arguments.output or arguments.folder[0] / "plot.png"
    if target.suffix[1:].lower() not in _FORMATS:
        raise InputError(f"cannot write {target}: the name must end in .png, .svg or .pdf")
    columns = arguments.x or arguments.y or arguments.log
    if (arguments.field and columns) or (arguments.time is not None and not arguments.field):
        raise InputError("give either --field, with --time, or the options of a curve: -x, -y and --log")
    runs = _runs(arguments.folder, {name.casefold() for name in (arguments.x, arguments.y) if name})
    with drawing():
        if arguments.field:
            frames = [results.frame_near(arguments.time) for results in runs.values()]
            figures = [
                pictures.contour_figure(frame, pictures.View(frame), {arguments.field: None}, 7.2) for frame in frames
            ]
        elif columns:
            figures = [charts.columns_chart(runs, arguments.x or "time", arguments.y or "load", arguments.log)]
        else:
            figures = [charts.load_chart(runs)]
        for number, (figure, name) in enumerate(zip(figures, runs), 1):
            if len(figures) > 1:
                figure.suptitle(name)
            buffer = io.BytesIO()
            figure.savefig(buffer, format=target.suffix[1:].lower(), dpi=150)
            _write(target.with_stem(f"{target.stem}_{number}") if len(figures) > 1 else target, buffer.getvalue())
    return 0


def _runs(folders: list[Path], columns: set[str]) -> dict[str, Results]:
    """A study stands for its runs, unless both columns are those of study.csv."""
    runs: dict[str, Results] = {}
    for folder in folders:
        results = Results(folder)
        if results.is_study and not (len(columns) == 2 and columns <= set(map(str.casefold, results.study))):
            runs |= {f"{folder}: " * (len(folders) > 1) + label: run for label, run in results.runs.items()}
        else:
            runs[str(folder)] = results
    if not runs:
        raise InputError(f"no run of {folders[0]} has results")
    return runs


def compare(words: list[str]) -> int:
    from ifsim.postproc import compare as comparison

    parser = _parser("compare", "Gives the errors of a run against a reference run, in percent.", None)
    parser.add_argument("reference", metavar="REFERENCE_DIR", type=Path)
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    arguments = parser.parse_args(words)
    figures = comparison.compare(Results(arguments.folder), Results(arguments.reference))
    show(json.dumps(figures, indent=1) if arguments.json else comparison.as_text(figures), sys.stdout)
    return 0


def probe(words: list[str]) -> int:
    from ifsim.postproc.probe import history_at, profile_on

    parser = _parser(
        "probe", "Prints a field's history at a point, or its profile on a line, as CSV.", "write the CSV there"
    )
    parser.add_argument("--field", metavar="NAME", required=True, help="such as DAMAGE, U, U2 or S11")
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("--point", metavar="X,Y[,Z]")
    where.add_argument("--line", metavar="X,Y[,Z]:X,Y[,Z]")
    parser.add_argument("--time", type=_finite, help="of the frame for --line (default: the last)")
    parser.add_argument("--samples", metavar="N", type=int, default=201, help="points on the line (default: 201)")
    # Left alone, argparse would take a negative coordinate for an option.
    arguments = parser.parse_args(re.sub(r"\0(--point|--line)\0", r"\0\1=", "\0" + "\0".join(words)).split("\0")[1:])
    results = Results(arguments.folder)
    if arguments.point is not None:
        if arguments.time is not None:
            raise InputError("--time is for --line; --point gives all times")
        rows = history_at(results, arguments.field, _point(arguments.point))
    else:
        ends = arguments.line.split(":")
        if len(ends) != 2:
            raise InputError(
                f"--line {arguments.line}: expected two points with a colon between them, as in 0,50:100,50"
            )
        if not 2 <= arguments.samples <= _MOST_SAMPLES:
            raise InputError(f"--samples must be from 2 to the limit of {_MOST_SAMPLES}")
        rows = profile_on(
            results.frame_near(arguments.time), arguments.field, _point(ends[0]), _point(ends[1]), arguments.samples
        )
    if arguments.output:
        _write(arguments.output, as_csv(rows).encode())
    else:
        show(as_csv(rows).rstrip("\n"), sys.stdout)
    return 0


def _finite(text: str) -> float:
    if not np.isfinite(float(text)):
        raise argparse.ArgumentTypeError("must be a finite number")
    return float(text)


def _point(text: str) -> Array:
    try:
        point = np.array([float(part) for part in text.split(",")])
    except ValueError:
        point = np.zeros(0)
    if len(point) not in (2, 3) or not np.isfinite(point).all():
        raise InputError(f"'{text}' is no point: expected two or three numbers, as in 50,12.5")
    return point
