"""Pictures of the mesh and its fields, by projection and painting from back to front, so no OpenGL is needed."""

from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from ifsim.arrays import Array
from ifsim.postproc.charts import COLOURS
from ifsim.postproc.frames import BAR_FIELD, DAMAGES, SHELL, Frame, Patches

# Rows: right, up, and towards the viewer. As in Abaqus, y points up in 3D.
_OBLIQUE = np.array([[0.866, 0.0, -0.5], [-0.211, 0.906, -0.366], [0.453, 0.423, 0.785]])
_MOST_SYMBOLS = 40
_INK, _PALE = "#1c2530", "#e9ecf0"


class View:
    """How a mesh is drawn.

    In 3D the section passes through the highest damage of `frame`, or else its highest plastic strain, across
    the thinnest direction.
    """

    def __init__(self, frame: Frame) -> None:
        self.solid, points = frame.dimension == 3, frame.points[frame.used]
        self.matrix = _OBLIQUE if self.solid else np.eye(3)
        lower, upper = points.min(axis=0), points.max(axis=0)
        self.size, self.axis = float((upper - lower).max()), 2 - int((upper - lower)[::-1].argmin())
        fields = (
            frame.point_data[name][frame.used] for name in ("DAMAGE", "PEEQT", "PEEQ") if name in frame.point_data
        )
        foci = (points[values >= 0.98 * values.max()].mean(axis=0) for values in fields if values.any())
        focus = next(foci, (lower + upper) / 2)
        self.origin = focus.clip(lower + 1e-3 * (upper - lower), upper - 1e-3 * (upper - lower))
        width, height = np.ptp(points @ self.matrix[:2].T, axis=0)
        self.aspect = float(np.clip(height / (width or 1e-9 * height or 1), 0.15, 1.2))

    def panels(self, frame: Frame) -> list[tuple[Patches, Array, str]]:
        """What to draw of a frame: patches, their projection, and a caption."""
        if not (self.solid and frame.solid_count) or frame.members[0]:
            return [(frame.surface(), self.matrix, "")]
        across = np.eye(3)[[[2, 1, 0], [0, 2, 1], [0, 1, 2]][self.axis]]
        caption = f"section at {'xyz'[self.axis]} = {self.origin[self.axis]:.4g}"
        return [(frame.surface(), self.matrix, "surface"), (frame.section(self.origin, self.axis), across, caption)]


def colour_map(field: str, low: float, high: float) -> str:
    """Perceptually even maps only."""
    return (
        "magma_r"
        if field.removesuffix("_TOP").removesuffix("_BOTTOM") in DAMAGES
        else "cividis"
        if low < -0.1 * high
        else "viridis"
    )


def _visible(patches: Patches, matrix: Array) -> tuple[Array, Array]:
    """Projected points, and the rows of the triangles from back to front."""
    points = patches.points @ matrix.T
    if matrix is not _OBLIQUE:
        return points, np.arange(len(patches.triangles))
    corners = points[patches.triangles]
    towards = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2] > 0
    facing = np.flatnonzero(towards | patches.two_sided if len(corners) else towards)
    return points, facing[np.argsort(corners[facing, :, 2].mean(axis=1))]


def _frame_axes(axes: Any, patches: Patches, matrix: Array) -> None:
    patches = patches.outlined or patches
    edges = patches.outline()
    if matrix is _OBLIQUE:
        in_front = set(map(tuple, patches.points[np.unique(patches.triangles[_visible(patches, matrix)[1]])].tolist()))
        edges = edges[np.array([in_front.issuperset(map(tuple, ends)) for ends in edges.tolist()], dtype=bool)]
    axes.add_collection(
        LineCollection(list(edges @ matrix[:2].T), colors=_INK, linewidths=0.6, alpha=0.4 if matrix is _OBLIQUE else 1)
    )
    # Bars in one line have no height to scale the picture by.
    axes.set_aspect("equal", "box" if len(patches.triangles) else "datalim")
    axes.autoscale_view()
    if matrix is _OBLIQUE:
        axes.set_axis_off()
        for name, tip in zip("xyz", 16 * matrix[:2].T):
            arrow = {"arrowstyle": "<-", "lw": 0.7, "shrinkA": 0, "shrinkB": 0}
            axes.annotate(
                name,
                (0.0, 0.06),
                1.5 * tip,
                "axes fraction",
                "offset points",
                arrowprops=arrow,
                ha="center",
                va="center",
                fontsize=8,
            )
    else:
        axes.set(xlabel="xyz"[matrix[0].argmax()], ylabel="xyz"[matrix[1].argmax()])


def contour_figure(
    frame: Frame, view: View, fields: dict[str, tuple[float, float] | None], width: float = 9.6, sections: bool = True
) -> Figure:
    """Each field, between its given limits or its own. A vector or tensor is drawn as its magnitude."""
    panels = view.panels(frame := frame.present())[: 1 + sections]
    side_by_side = len(panels) == 1 and view.aspect > 0.45
    across = len(fields) if view.aspect > 1.1 else min(len(fields), 2)
    rows, columns = (-(-len(fields) // across), across) if side_by_side else (len(fields), len(panels))
    figure = Figure(figsize=(width, rows * (0.75 * width / columns * view.aspect + 0.85)), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False).reshape(-1, len(panels))
    for spare in grid[len(fields) :].flat:
        spare.set_axis_off()
    for row, (field, limits) in zip(grid, fields.items()):
        name, values, on_cells = _scalar(frame, field)
        of_bars = (name == BAR_FIELD and not (frame.members == SHELL).any()) or not frame.solid_count
        on_bars = values[frame.solid_count :] if on_cells else values[frame.bars].mean(axis=1)
        shown = on_bars if of_bars else values[: frame.solid_count] if on_cells else values[frame.solid_nodes]
        low, high = limits or ((0.0, 1.0) if name in DAMAGES else (shown.min(), shown.max()))
        style: dict[str, Any] = {
            "cmap": colour_map(name, low, high),
            "norm": Normalize(low, high if high > low else low + 1),
        }
        for axes, (patches, matrix, caption) in zip(row, panels):
            _paint(axes, patches, matrix, None if of_bars else field, style)
            # A solid hides the bars inside it, unless the field is theirs.
            hidden = view.solid and not of_bars and not frame.members[0]
            _draw_bars(axes, frame, matrix, 0 if hidden else 3, array=on_bars, **style)
            _frame_axes(axes, patches, matrix)
            axes.set_title(", ".join(filter(None, [name, caption, f"time {frame.time:.5g}"])))
        figure.colorbar(ScalarMappable(**style), ax=row, label=name, shrink=0.85, aspect=8 + 20 * view.aspect)
    return figure


def _paint(axes: Any, patches: Patches, matrix: Array, field: str | None, style: dict[str, Any]) -> None:
    points, order = _visible(patches, matrix)
    if not len(order):
        return
    if field is None:
        corners = list(points[patches.triangles[order], :2])
        axes.add_collection(PolyCollection(corners, facecolors=_PALE, antialiased=False, rasterized=True))
        return
    _, values, on_cells = _scalar(patches, field)
    mesh = Triangulation(points[:, 0], points[:, 1], patches.triangles[order])
    if on_cells:
        axes.tripcolor(mesh, facecolors=values[order], rasterized=True, **style)
    else:
        axes.tripcolor(mesh, values, shading="gouraud", rasterized=True, **style)


def _draw_bars(axes: Any, frame: Frame, matrix: Array, layer: float, **style: Any) -> None:
    """With a dark edge, so that they show on a solid of their own colour."""
    if len(frame.bars):
        lines = list(frame.points[frame.bars] @ matrix[:2].T)
        axes.add_collection(LineCollection(lines, colors=_INK, linewidths=3.0, capstyle="round", zorder=layer))
        axes.add_collection(LineCollection(lines, linewidths=2.2, capstyle="round", zorder=layer, **style))


def _scalar(source: Frame | Patches, field: str) -> tuple[str, Array, bool]:
    name, columns, on_cells = source.field(field)
    if len(columns) == 1:
        return name, columns[name], on_cells
    return f"|{name}|", np.linalg.norm(list(columns.values()), axis=0), on_cells


def outline_figure(frame: Frame, view: View, width: float) -> Figure:
    """For a diagram on top of it."""
    figure = Figure(figsize=(width, min(0.8 * width * view.aspect + 1.0, 5.2)), layout="constrained")
    axes, patches = figure.subplots(), frame.surface()
    _paint(axes, patches, view.matrix, None, {})
    axes.add_collection(LineCollection(list(frame.points[frame.bars] @ view.matrix[:2].T), colors=_INK, linewidths=1.2))
    _frame_axes(axes, patches, view.matrix)
    return figure


def mesh_figure(model: Frame, view: View, width: float = 9.6) -> Figure:
    figure = Figure(figsize=(width, min(0.8 * width * view.aspect + 1.2, 5.2)), layout="constrained")
    axes, patches = figure.subplots(), model.surface()
    points, order = _visible(patches, view.matrix)
    corners = points[patches.triangles[order]]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    light = 0.8 + 0.2 * np.abs(normals[:, 2]) / np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
    tints = np.array([[0.89, 0.91, 0.94], [0.96, 0.90, 0.80], [0.84, 0.93, 0.87], [0.94, 0.86, 0.91]])
    if len(order):
        colours = tints[(patches.cell_data["MATERIAL"][order] - 1) % len(tints)] * light[:, None]
        axes.add_collection(
            PolyCollection(list(corners[..., :2]), facecolors=colours, antialiased=False, rasterized=True)
        )
    _draw_bars(axes, model, view.matrix, 2, colors="#7d8894")
    if 0 < len(order) < 60_000:
        axes.add_collection(
            LineCollection(
                list(patches.element_edges(order) @ view.matrix[:2].T),
                colors="#7d8894",
                linewidths=0.25,
                rasterized=True,
            )
        )
    _frame_axes(axes, patches, view.matrix)
    return figure


def model_figure(model: Frame, view: View, width: float = 9.6) -> Figure:
    """The mesh with its supports, prescribed motions and loads."""
    figure = mesh_figure(model, view, width)
    axes = figure.axes[0]
    data, places = model.point_data, model.points @ view.matrix[:2].T
    held = (data["SUPPORT"] > 0) & (data["PRESCRIBED_U"] == 0)
    for axis, marker in enumerate(">^o"):
        if len(nodes := _thinned(np.flatnonzero(held[:, axis]), places, view.size)):
            at = places[nodes] - 0.011 * view.size * view.matrix[:2, axis] * (axis < 2)
            axes.plot(
                *at.T, marker, color=COLOURS[2], markersize=5, markerfacecolor="white", label=f"held in {'xyz'[axis]}"
            )
    for name, label, colour in (("PRESCRIBED_U", "prescribed displacement", COLOURS[0]), ("LOAD", "load", COLOURS[1])):
        lengths = np.linalg.norm(data[name], axis=1)
        if len(nodes := _thinned(np.flatnonzero(lengths > 1e-9 * lengths.max()), places, view.size)):
            arrows = 0.07 * view.size * (data[name][nodes] / lengths[nodes, None]) @ view.matrix[:2].T
            # An arrow that would run into the body ends at its node instead.
            tails = places[nodes] - arrows * (((places[nodes] - places.mean(axis=0)) * arrows).sum(axis=1) < 0)[:, None]
            axes.quiver(
                *tails.T,
                *arrows.T,
                color=colour,
                angles="xy",
                scale_units="xy",
                scale=1,
                width=0.004,
                label=label,
                zorder=4,
            )
            axes.update_datalim(np.vstack([tails, tails + arrows]))
    axes.autoscale_view()
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=5)
    return figure


def _thinned(nodes: Array, places: Array, size: float) -> Array:
    """One of `nodes` in each cell of a coarse grid, so that symbols do not cover each other."""
    return nodes[np.unique(np.rint(places[nodes] / size * _MOST_SYMBOLS / 2), axis=0, return_index=True)[1]]
