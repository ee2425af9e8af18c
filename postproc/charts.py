"""Curves, drawn with matplotlib and no display."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from ifsim.arrays import Array
from ifsim.postproc.results import Results, Table, column

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444")
STYLE: Any = {
    "axes.prop_cycle": cycler(linestyle=["-", "--", ":", "-."]) * cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#5b6570",
    "axes.formatter.limits": (-3, 5),
    "axes.titlesize": 10,
    "font.size": 9.5,
    "grid.color": "#e4e7eb",
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "lines.linewidth": 1.6,
    "svg.hashsalt": "ifsim",
    "text.parse_math": False,  # Users' names are text, even with a $ in them.
}
PEAK, RISING, ONSET, CRACKING, YIELD = "peak", "still rising", "onset of damage", "first cracking", "first yield"
Curves = Mapping[str, tuple[Array, Array]]


def chart(
    curves: Curves,
    x_label: str,
    y_label: str,
    log: bool = False,
    size: tuple[float, float] = (4.8, 3.2),
    dots: bool = False,
) -> Figure:
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots()
    lines = [axes.plot(x[: len(y)], y[: len(x)], "." if dots or len(x) < 2 else "")[0] for x, y in curves.values()]
    axes.set(xlabel=x_label, ylabel=y_label, axisbelow=True)
    if log and any((y > 0).any() for _, y in curves.values()):
        axes.set_yscale("log", nonpositive="mask")
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
        axes.yaxis.set_minor_formatter("")
    axes.grid(True)
    if len(lines) > 6:
        figure.legend(
            lines[:48],
            [name[:70] for name in curves][:48],
            loc="outside right upper",
            fontsize=8 if len(lines) < 16 else 6.5,
            ncols=1 + (len(lines) > 24),
        )
    elif len(lines) > 1:
        axes.legend(lines, [name[:70] for name in curves])
    return figure


def load_curve(results: Results) -> tuple[Array, Array]:
    return np.append(0, results.curve["displacement"]), np.append(0, results.curve["load"])


def load_chart(runs: Mapping[str, Results], size: tuple[float, float] = (7.2, 4.4)) -> Figure:
    first = next(iter(runs.values())).description
    labels = [
        first[f"{name}_label"] if name in first[f"{name}_label"] else f"{name}, {first[f'{name}_label']}"
        for name in ("displacement", "load")
    ]
    return chart({name: load_curve(results) for name, results in runs.items()}, labels[0], labels[1], size=size)


def mark_landmarks(figure: Figure, results: Results) -> None:
    axes = figure.axes[0]
    for name, (displacement, load) in landmarks(results).items():
        onset, ink = name not in (PEAK, RISING), "#1c2530"
        axes.plot(displacement, load, "o", color=ink, markerfacecolor="white" if onset else ink, markersize=6, zorder=5)
        offset, side = ((8, -12), "left") if onset else ((0, 8), "center" if name == PEAK else "right")
        axes.annotate(
            f"{name}: {load:.4g}", (displacement, load), offset, textcoords="offset points", ha=side, fontsize=9
        )
    axes.margins(y=0.1)


def landmarks(results: Results) -> dict[str, tuple[float, float]]:
    """The displacement and the load where the load is largest, and where damage, cracks or yielding begin."""
    curve, (largest, passed) = results.curve, results.largest
    found = {PEAK if passed else RISING: (largest["displacement"], largest["load"])} if largest else {}
    rows = {name: results.description.get(name.replace(" ", "_")) for name in (CRACKING, YIELD)}
    found |= {name: (row["displacement"], row["load"]) for name, row in rows.items() if row}
    if "max_tension_damage" in results.history:
        return found
    damaged = np.flatnonzero(results.history["max_damage"][: len(curve["load"])] > 0)
    return found | ({ONSET: (curve["displacement"][damaged[0]], curve["load"][damaged[0]])} if len(damaged) else {})


def columns_chart(runs: Mapping[str, Results], x: str, y: str, log: bool) -> Figure:
    """Any column against any other, from the first of a run's tables that has both."""
    curves = {}
    for name, results in runs.items():
        tables = _tables(results)
        table = next((t for t in tables if {x.casefold(), y.casefold()} <= set(map(str.casefold, t))), tables[0])
        curves[name] = column(table, x, results.folder), column(table, y, results.folder)
    return chart(curves, x, y, log, size=(7.2, 4.4), dots=any(results.is_study for results in runs.values()))


def _tables(results: Results) -> list[Table]:
    if results.is_study:
        return [results.study]
    tables = [results.curve | results.history, results.iterations] if (results.folder / "history.csv").exists() else []
    return tables + [table for kind in ("errors", "loss", "search") if (table := results.network_table(kind))] or [
        results.history
    ]
