"""The errors of one run against a reference run, on the same mesh or on another."""

from typing import Any

import numpy as np

from ifsim.arrays import Array, relative_squared_error
from ifsim.errors import InputError
from ifsim.postproc.frames import Frame, Probe
from ifsim.postproc.results import Results

# Two meshes of a curved boundary differ a little; a node further outside than this share of the size is left out.
_REACH = 0.01
LABELS = {
    "reaction_error": "reaction",
    "max_nonlocal_strain_error": "largest nonlocal strain",
    "nonlocal_strain_norm_error": "norm of the nonlocal strain",
    "damage_error": "damage",
}


def compare(run: Results, reference: Results) -> dict[str, Any]:
    """Errors are in percent.

    Those of histories are the worst over the shared part, relative to the reference's largest value.
    """
    for results in (run, reference):
        if not len(results.curve["time"]):
            raise InputError(f"{results.folder} has no converged increment to compare")
    if run.description["dimension"] != reference.description["dimension"]:
        raise InputError(f"{run.folder} and {reference.folder} cannot be compared: one is 2D and the other 3D")
    figures: dict[str, Any] = {"run": str(run.folder), "reference": str(reference.folder)} | _field_errors(
        run, reference
    )
    # In a riks step the time means nothing from run to run, but dissipation still orders the states.
    path = any(np.isfinite(results.history["load_factor"]).any() for results in (run, reference))
    abscissas = [_path_measure(results) if path else results.history["time"] for results in (run, reference)]
    for name, values in {
        "reaction_error": [results.curve["load"] for results in (run, reference)],
        "max_nonlocal_strain_error": [results.history["max_nonlocal_strain"] for results in (run, reference)],
        "nonlocal_strain_norm_error": [results.history["nonlocal_strain_norm"] for results in (run, reference)],
    }.items():
        figures[name] = _history_error(*abscissas, *values)
    if not figures["same_mesh"]:
        figures["nonlocal_strain_norm_error"] = None
    times = [float(results.history["time"][-1]) for results in (run, reference)]
    figures["same_end"] = path or bool(np.isclose(times[0], times[1], rtol=1e-9))
    for name, stage in (("time_ratio", "total"), ("analysis_time_ratio", "analysis")):
        spent = [results.summary.get("seconds", {}).get(stage) for results in (run, reference)]
        figures[name] = spent[0] / spent[1] if all(spent) else None
    return figures


def _path_measure(results: Results) -> Array:
    """Rises along any path: the elastic work up to the onset of damage, plus the dissipation."""
    history = results.history
    elastic = np.maximum.accumulate(np.where(history["dissipation"] > 0, 0, history["external_work"]))
    return np.sqrt(np.maximum(elastic + history["dissipation"], 0))


def _history_error(at: Array, reference_at: Array, values: Array, reference: Array) -> float:
    """The finer history is interpolated to the points of the coarser, both starting from rest."""
    curves = [
        (np.append(0, x[: len(y)]), np.append(0, y[: len(x)])) for x, y in ((at, values), (reference_at, reference))
    ]
    end = min(x[-1] for x, _ in curves) * (1 + 1e-9)
    (x, y), finer = sorted(curves, key=lambda curve: np.count_nonzero(curve[0] <= end))
    return _percent(np.abs(y - np.interp(x, *finer))[x <= end].max(), np.abs(reference).max())


def _percent(difference: float, size: float) -> float:
    return float(100 * difference / size) if size else 100.0 * bool(difference)


def _field_errors(run: Results, reference: Results) -> dict[str, Any]:
    """At the reference's nodes: the RSE in each frame that both have, and the damage in the last of those."""
    figures: dict[str, Any] = {"same_mesh": False, "damage_error": None, "damage_time": None, "rse": []}
    if not len(run.times) or not len(reference.times):
        return figures
    pairs = np.argwhere(np.isclose(run.times[:, None], reference.times, rtol=1e-9, atol=0)).tolist()
    ours, theirs = run.frame(), reference.frame()
    same, probe, located_in = ours.same_mesh(theirs), _probe(ours, theirs), (ours, theirs)
    if probe is not None and probe.inside.mean() < 0.5:
        raise InputError(
            f"{run.folder} and {reference.folder} cannot be compared: their meshes do not cover the same body"
        )
    for first, second in pairs:
        ours, theirs = run.frame(first), reference.frame(second)
        if not (ours.same_mesh(located_in[0]) and theirs.same_mesh(located_in[1])):
            probe, located_in = _probe(ours, theirs), (ours, theirs)
            same &= probe is None
        figures["rse"].append(
            {
                "time": theirs.time,
                "rse": float(relative_squared_error(*_matched(ours, theirs, probe, "NONLOCAL_STRAIN"))),
            }
        )
    if pairs or run.status == reference.status == "completed":
        damage, exact = _matched(ours, theirs, probe, "DAMAGE")
        figures |= {
            "damage_error": _percent(float(np.linalg.norm(damage - exact)), float(np.linalg.norm(exact))),
            "damage_time": theirs.time,
        }
    return figures | {"same_mesh": same}


def _probe(ours: Frame, theirs: Frame) -> Probe | None:
    return None if ours.same_mesh(theirs) else ours.locate(theirs.points[theirs.used], _REACH)


def _matched(ours: Frame, theirs: Frame, probe: Probe | None, name: str) -> tuple[Array, Array]:
    exact = theirs.point_data[name][theirs.used]
    if probe is None:
        return ours.point_data[name][theirs.used], exact
    return probe.read(ours.point_data[name])[probe.inside], exact[probe.inside]


def as_text(figures: dict[str, Any]) -> str:
    lines = [
        f"{figures['run']} against {figures['reference']} ({'same mesh' if figures['same_mesh'] else 'another mesh'})"
    ]
    if not figures["same_end"]:
        lines.append("The runs end at different times, so only their shared part is compared.")
    for name, label in LABELS.items():
        if figures[name] is not None:
            when = f"at time {figures['damage_time']:g}" if name == "damage_error" else "worst, relative to the largest"
            lines.append(f"  {label:<29}{figures[name]:9.3g} %  {when}")
    if rse := [entry["rse"] for entry in figures["rse"]]:
        lines.append(
            f"  {'RSE of the nonlocal strain':<29}{rse[-1]:9.3g}    in the last of {len(rse)} shared frames; "
            f"at most {max(rse):.3g}"
        )
    if figures["time_ratio"] is not None:
        lines.append(
            f"  {'time ratio':<29}{figures['time_ratio']:9.3g}    analysis alone: "
            f"{figures['analysis_time_ratio'] or 0:.3g}"
        )
    return "\n".join(lines)
