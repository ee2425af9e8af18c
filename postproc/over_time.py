"""The sections of a report on what changes in time: the forces of tendons, and creep, temperature or motion."""

import re
from html import escape

import numpy as np
from matplotlib.figure import Figure

from ifsim.arrays import Array
from ifsim.postproc.charts import chart
from ifsim.postproc.frames import BAR_FIELD
from ifsim.postproc.markup import figure_of, side_by_side, table_of
from ifsim.postproc.results import Results

_MOST_CHARTS = 12
_MOST_STEPS = 6


def tendon_forces(results: Results) -> dict[str, dict[str, tuple[Array, Array]]]:
    """For each tendon: its force along it, at the ends of its own step and of the later ones that have frames."""
    if not (tendons := results.description.get("tendons")) or not len(results.times):
        return {}
    history, names = results.history, [step["name"] for step in results.description["steps"]]
    ends = {int(step): time for step, time in zip(history["step"], history["time"]) if time in results.times}
    stresses, found = {step: results.frame_near(time).cell_data[BAR_FIELD] for step, time in ends.items()}, {}
    for tendon in tendons:
        along = np.cumsum(tendon["lengths"]) - np.array(tendon["lengths"]) / 2
        steps = [step for step in ends if step >= tendon["step"]]
        found[tendon["name"]] = {
            f"{names[step - 1]}, time {ends[step]:.6g}": (along, stresses[step][tendon["bars"]] * tendon["areas"])
            for step in steps[:1] + steps[1:][1 - _MOST_STEPS :]
        }
    return {name: curves for name, curves in found.items() if curves}


def tendons(results: Results) -> str:
    forces, rows = tendon_forces(results), []
    figures = [
        figure_of(chart(curves, "length from its start", "force"), f"The force along {escape(name)}.")
        for name, curves in list(forces.items())[:_MOST_CHARTS]
    ]
    for name, curves in forces.items():
        first = next(iter(curves.values()))[1].mean()
        for row, (when, (_, force)) in enumerate(curves.items()):
            rows.append(
                [name * (not row), when, force.min(), force.max(), f"{100 * (force.mean() / first - 1):+.1f} %"]
            )
    return side_by_side(figures) + table_of(["tendon", "after", "least", "largest", "change of the mean"], rows) * bool(
        rows
    )


def time_chart(results: Results, name: str, size: tuple[float, float] = (4.8, 3.2)) -> Figure:
    """Creep is drawn over the logarithm of the time."""
    figure = chart({name: (results.history["time"], results.history[name])}, "total time", name, size=size)
    if any(step.get("creeps") for step in results.description["steps"]):
        figure.axes[0].set_xscale("log")
        figure.axes[0].xaxis.set_major_formatter(lambda value, _: f"{value:g}")
        figure.axes[0].xaxis.set_minor_formatter("")
    return figure


def histories(results: Results) -> str:
    """The displacements and reactions of the node sets, but for those that are nearly zero beside their kind."""
    if not any(
        step.get("creeps") or step.get("heats") or step.get("dynamic") for step in results.description.get("steps", [])
    ):
        return ""
    names, history = ["max_crack_width"] * bool(np.any(results.history.get("max_crack_width", 0))), results.history
    for kind in ("U", "RF"):
        sizes = {name: np.ptp(history[name]) for name in history if re.search(rf"\.{kind}\d$", name)}
        names += [name for name, size in sizes.items() if size > 0.01 * max(np.abs(history[x]).max() for x in sizes)]
    return side_by_side([figure_of(time_chart(results, name), escape(name)) for name in names[:_MOST_CHARTS]]) * bool(
        names
    )
