"""A field's history at a point, and its profile on a line, as rows of a table."""

import numpy as np

from ifsim.arrays import Array
from ifsim.errors import InputError
from ifsim.postproc.frames import BAR_FIELD, DAMAGES, Frame, Probe
from ifsim.postproc.results import Results

_BOUNDS = dict.fromkeys(DAMAGES, (0.0, 1.0)) | dict.fromkeys(("PEEQ", "PEEQT"), (0.0, np.inf))


def history_at(results: Results, field: str, point: Array) -> list[list[object]]:
    first = results.frame(0)
    header: list[object] = ["time", *first.field(field)[1]]
    rows, place = [header], _spatial(point, first)[None]
    probe, located_in = _located(first, place, field, "the point"), first
    for frame in map(results.frame, range(len(results.times))):
        if not frame.same_mesh(located_in):
            probe, located_in = _located(frame, place, field, "the point"), frame
        rows.append([frame.time, *_read(frame, field, probe)[0]])
    return rows


def profile_on(frame: Frame, field: str, start: Array, end: Array, count: int) -> list[list[object]]:
    """Where the line leaves the mesh, the values are empty."""
    header: list[object] = ["distance", "x", "y", "z", *frame.field(field)[1]]
    points = np.linspace(_spatial(start, frame), _spatial(end, frame), count)
    if not np.ptp(points, axis=0).any():
        raise InputError("the two ends of the line are the same point; use --point")
    table = np.column_stack(
        [
            np.linalg.norm(points - points[0], axis=1),
            points,
            _read(frame, field, _located(frame, points, field, "the line")),
        ]
    )
    return [header, *([None if np.isnan(value) else value for value in row] for row in table.tolist())]


def _spatial(point: Array, frame: Frame) -> Array:
    if len(point) < frame.dimension:
        raise InputError("this model is 3D, so a point needs three coordinates: X,Y,Z")
    return np.pad(point, (0, 3 - len(point)))


def _located(frame: Frame, points: Array, field: str, what: str) -> Probe:
    on_bars = frame.field(field)[0] == BAR_FIELD
    probe = frame.locate(points, on_bars=on_bars)
    if on_bars and not probe.inside.any():
        raise InputError(f"{what} is on no bar, and only bars have {BAR_FIELD}")
    if not probe.inside.any():
        used = frame.points[frame.used, : frame.dimension]
        spans = ", ".join(
            f"{axis} from {low:g} to {high:g}" for axis, low, high in zip("xyz", used.min(axis=0), used.max(axis=0))
        )
        raise InputError(f"{what} is outside the mesh, which has {spans}")
    return probe


def _read(frame: Frame, field: str, probe: Probe) -> Array:
    name, columns, on_cells = frame.field(field)
    values = np.column_stack([probe.read(column, on_cells) for column in columns.values()])
    # Quadratic shape functions overshoot between nodes.
    return values.clip(*_BOUNDS[name]) if name in _BOUNDS else values
