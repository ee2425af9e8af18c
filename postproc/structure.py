"""The sections of a report on a whole structure: bending moments, modes, and the response to shaking."""

import re
from typing import NamedTuple

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from ifsim.arrays import Array
from ifsim.postproc.charts import COLOURS, chart
from ifsim.postproc.frames import BEAM, SHELL, Frame
from ifsim.postproc.markup import figure_of, side_by_side, table_of
from ifsim.postproc.pictures import View, contour_figure, outline_figure
from ifsim.postproc.results import Results

_MOST_MODES, _MOST_LABELS = 6, 10
# Of the model's size: the largest ordinate of a diagram, and the largest displacement of a mode.
_DRAWN = 0.1


def moment_diagram(frame: Frame, axis: int = 1, width: float = 9.6) -> Figure:
    """About this axis of the beams' sections, drawn on the side that is stretched."""
    view, rows = View(frame), np.flatnonzero(frame.members == BEAM)
    ends, tops = frame.points[frame.bars[rows - frame.solid_count]], frame.cell_data["TOP"][rows]
    spans = ends[:, 1] - ends[:, 0]
    lengths = np.linalg.norm(spans, axis=1, keepdims=True)
    slopes = frame.cell_data["SECTION_FORCE"][rows, axis, None] * (1 if axis == 1 else -1)
    moments = frame.cell_data["SECTION_MOMENT"][rows, axis - 1, None] + slopes * lengths * [-0.5, 0.5]
    sides, largest = tops if axis == 1 else np.cross(spans / lengths, tops), np.abs(moments).max() or 1.0
    tips = (ends + _DRAWN * view.size * (moments / largest)[..., None] * sides[:, None]) @ view.matrix[:2].T
    figure = outline_figure(frame, view, width)
    axes, shapes = figure.axes[0], np.concatenate([ends @ view.matrix[:2].T, tips[:, ::-1]], axis=1)
    axes.add_collection(
        PolyCollection(list(shapes), facecolors=COLOURS[0], edgecolors="white", linewidths=0.3, alpha=0.45)
    )
    labelled: list[Array] = []
    for index in np.argsort(-np.abs(moments), axis=None):
        place, size = tips.reshape(-1, 2)[index], abs(moments.flat[index])
        if len(labelled) == _MOST_LABELS or size < 0.3 * largest:
            break
        if all(np.linalg.norm(place - other) > 0.25 * view.size for other in labelled):
            labelled.append(place)
            axes.annotate(f"{size:.3g}", place, ha="center", va="center", fontsize=8)
    axes.autoscale_view()
    axes.set_title(f"bending moment about axis {axis}, time {frame.time:.5g}")
    return figure


def moments(results: Results) -> str:
    if not len(results.states) or not results.has_history:
        return ""
    peak, times = results.largest[0], results.times[results.states]
    frame = results.frame(int(results.states[np.abs(times - peak["time"]).argmin() if peak else -1])).present()
    when, figures = "in the frame that is nearest to the largest load", []
    if (frame.members == BEAM).any():
        sizes = np.abs(frame.cell_data["SECTION_MOMENT"][frame.members == BEAM, :2]).max(axis=0)
        caption = f"The moments of the beams, on the side that is stretched, {when}."
        figures += [
            figure_of(moment_diagram(frame, int(axis) + 1), caption, photo=True)
            for axis in np.flatnonzero(sizes > 0.01 * sizes.max())
        ]
    if (frame.members == SHELL).any():
        fields = dict.fromkeys(f"SECTION_MOMENT{number}" for number in (1, 2, 3))
        caption = f"The shells' two bending moments and their twisting moment, for each width, {when}."
        figures.append(figure_of(contour_figure(frame, View(frame), fields), caption, photo=True))
    return "".join(figures)


def mode_figure(frame: Frame, title: str, width: float = 4.8) -> Figure:
    view, motion = View(frame), frame.point_data["U"]
    moved = frame.moved(_DRAWN * view.size * motion / (np.abs(motion).max() or 1.0))
    figure = contour_figure(moved, view, {"U": None}, width, sections=False)
    figure.axes[0].set_title(title)
    return figure


def modes(results: Results) -> str:
    parts = []
    for found in results.description.get("modes", []):
        name = results.description["steps"][found["step"] - 1]["name"]
        noun, values = (
            ("frequency", found["frequencies"])
            if "frequencies" in found
            else ("load factor", found["buckling_factors"])
        )
        rows = [[name * (number == 1), number, value] for number, value in enumerate(values, 1)]
        periods = [[1 / value if value else np.nan] * (noun == "frequency") for value in values]
        figures = [
            figure_of(mode_figure(results.frame(index), f"{noun} {value:.5g}"), f"Mode {number} of {name}.", photo=True)
            for index, (_, number, value) in zip(results.modes(found["step"])[:_MOST_MODES], rows)
        ]
        header = ["step", "mode", noun, *["period"] * (noun == "frequency")]
        parts.append(table_of(header, [row + period for row, period in zip(rows, periods)]) + side_by_side(figures))
    return "".join(parts)


class Sway(NamedTuple):
    """The steps with inertia, by the supports that carry most and the node set that moves most against them."""

    times: Array
    drift: Array
    force: Array
    drift_label: str
    force_label: str

    @staticmethod
    def of(results: Results) -> "Sway | None":
        numbers = [n for n, step in enumerate(results.description.get("steps", []), 1) if step.get("dynamic")]
        rows = np.isin(results.history["step"], numbers)
        history = {name: values[rows] for name, values in results.history.items()}
        reactions = [name for name in history if re.search(r"\.RF\d$", name)]
        if not (rows.any() and reactions):
            return None
        # A wall that rocks may lift its weight with more force than the ground shakes it by.
        moved = [name for name in reactions if np.ptp(history[name.replace(".RF", ".U")]) and np.ptp(history[name])]
        base, axis = max(moved or reactions, key=lambda name: np.ptp(history[name])).rsplit(".RF", 1)
        drifts = {name: history[name] - history[f"{base}.U{axis}"] for name in history if name.endswith(f".U{axis}")}
        top = max(drifts, key=lambda name: np.ptp(drifts[name]))
        labels = f"{top} - {base}.U{axis}", f"-{base}.RF{axis}"
        return (
            Sway(history["time"], drifts[top], -history[f"{base}.RF{axis}"], *labels) if np.ptp(drifts[top]) else None
        )

    def loop(self, size: tuple[float, float] = (4.8, 3.2)) -> Figure:
        return _thin(chart({"": (self.drift, self.force)}, self.drift_label, self.force_label, size=size))

    def course(self, size: tuple[float, float] = (4.8, 3.2)) -> Figure:
        return _thin(chart({"": (self.times, self.drift)}, "total time", self.drift_label, size=size))


def _thin(figure: Figure) -> Figure:
    figure.axes[0].lines[0].set_linewidth(0.8)
    return figure


def shaking(results: Results) -> str:
    if not (sway := Sway.of(results)):
        return ""
    largest = [
        [label, float(np.abs(values).max()), float(sway.times[np.abs(values).argmax()]), float(values[-1])]
        for label, values in ((sway.drift_label, sway.drift), (sway.force_label, sway.force))
    ]
    figures = [
        figure_of(sway.course(), "The drift against the supports."),
        figure_of(sway.loop(), "Hysteresis loops: the force on the supports against that drift."),
    ]
    return side_by_side(figures) + table_of(["", "largest size", "at time", "at the end"], largest)
