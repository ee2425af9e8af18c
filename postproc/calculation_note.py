"""The sections of a report that a checking engineer reads: the failure, the materials, the cracks and the forces."""

from html import escape
from typing import Any

import numpy as np

from ifsim.arrays import Array
from ifsim.errors import InputError
from ifsim.postproc.charts import chart
from ifsim.postproc.markup import cell, figure_of, items_of, side_by_side, table_of
from ifsim.postproc.pictures import View, contour_figure
from ifsim.postproc.results import Results

# Of the largest load. The first is about the service load of a member that is designed for its capacity.
_SERVICE, _TABULATED = 0.6, (0.2, 0.4, 0.6, 0.8, 1.0)
_RESULTANTS = {"F1": "force", "F2": "force", "F3": "force", "M1": "moment", "M2": "moment", "M3": "moment"}
_FORMATS = {
    "ecov": "Estimate of the coefficient of variation: two runs, with mean and with characteristic strengths.",
    "global": "Global resistance factor: one run, with 0.85 fck and 1.1 fyk.",
    "partial": "Partial factors: one run, with fck / 1.5 and fyk / 1.15.",
}


def failure(results: Results) -> str:
    summary = results.summary
    if "failure_evidence" not in summary or not (summary["onset"] or summary["capacity"] or summary.get("first_yield")):
        return ""
    found = "No failure was reached, so the largest load is no capacity:"
    if summary["capacity"] is not None:
        found = (
            f"The capacity is {cell(summary['capacity'])}. The mode of failure is {escape(summary['failure_mode'])}:"
        )
    return f"<p>{found}</p>{items_of(summary['failure_evidence'])}{items_of(summary['doubts'], 'warnings')}"


def design(results: Results) -> str:
    if not (found := results.summary.get("design")):
        return ""
    rows = [["capacity", results.summary["capacity"], "of the run in this report"]]
    origin = "fib Model Code 2010"
    if "characteristic" in found:
        rows.append(["characteristic capacity", found["characteristic"], "of the run in the folder characteristic"])
        origin = "exp(3.04 V), with V = ln(capacity / characteristic capacity) / 1.65, and at least 1"
    rows += [
        ["resistance factor", found["resistance_factor"], origin],
        ["model factor", found["model_factor"], found["model_factor_source"]],
        ["design resistance", found["resistance"], "the capacity over both factors"],
    ]
    return f"<p>{_FORMATS[found['type']]}</p>" + table_of(["", "value", "from"], rows)


def materials(results: Results) -> str:
    """Results of release 0.1.0 do not say where a value came from."""
    description, rows = results.description, list[list[Any]]()
    for number, material in enumerate(description.get("materials", [])):
        sources = description["sources"][number] if "sources" in description else None
        for row, (name, value) in enumerate(list(material.items())[1:]):
            source = "" if sources is None else sources.get(name, "the deck, or its keyword's default")
            rows.append([material["name"] * (not row), name, value, source])
    return table_of(["material", "quantity", "value", "from"], rows) if rows else ""


def reaching(results: Results, load: float) -> tuple[int, float]:
    """The first row that has this load, and the share of its increment at which it had."""
    loads = _loads(results)
    if not 0 < load <= loads.max():
        raise InputError(f"--load must be above 0, and at most the largest load of {results.folder}, {loads.max():.6g}")
    row = int((loads >= load).argmax())
    before = loads[row - 1] if row else 0.0
    return row, float((load - before) / (loads[row] - before))


def _at(results: Results, column: Array, load: float) -> float:
    row, share = reaching(results, load)
    return float(share * column[row] + (1 - share) * (column[row - 1] if row else 0.0))


def _loads(results: Results) -> Array:
    """Of the rows that the history has too."""
    return np.abs(results.curve["load"][: len(results.history["time"])])


def cracks(results: Results, load: float | None) -> str:
    widths = results.history.get("max_crack_width", np.zeros(1))
    if not (np.nanmax(widths) > 0 and len(results.times) and (largest := float(_loads(results).max()))):
        return ""
    bond = "" if "max_slip" in results.history else ", with perfect bond"
    load, last, times = load or _SERVICE * largest, results.frame_near(None), results.curve["time"]
    rows = [
        [each, f"{100 * each / largest:.0f} %", _at(results, widths, each), "the chosen load" * (each == load)]
        for each in sorted({load, *(share * largest for share in _TABULATED)})
    ]
    figures = []
    for frame in (results.frame_near(_at(results, times, load)), last):
        if "CRACK_WIDTH" in frame.cell_data and (widest := float(frame.cell_data["CRACK_WIDTH"].max())):
            own = cell(float(np.interp(frame.time, times, results.curve["load"])))
            when = "at the end, under a load of" if frame is last else "in the frame nearest to the chosen load, at"
            picture = contour_figure(frame, View(last), {"CRACK_WIDTH": (0.0, widest)})
            figures.append(figure_of(picture, f"The crack pattern {when} {own}.", photo=True))
    note = (
        f"<p>A width is the opening across one element{bond}. A real crack may gather that of several. "
        "ifsim report --load chooses another load.</p>"
    )
    return table_of(["load", "of the largest", "widest crack", ""], rows) + note + "".join(figures)


def cuts(results: Results, load: float | None) -> str:
    given, history = results.description.get("cuts", []), results.history
    if not (given := [cut for cut in given if f"{cut['name']}.F1" in history]):
        return ""
    load = load or float(_loads(results).max())

    def value(name: str) -> float:
        return _at(results, history[name], load) if load else float(history[name][-1])

    shares = [share for share in ("", "solids.", "bars.") if f"{given[0]['name']}.{share}F1" in history]
    parts = ["F1", "F2", "M3"] if results.description["dimension"] == 2 else list(_RESULTANTS)
    rows = [
        [cut["name"] * (not share), share[:-1] or "all", *(value(f"{cut['name']}.{share}{part}") for part in parts)]
        for cut in given
        for share in shares
        if not (cut["row"] and share)
    ]
    figures = []
    for name in dict.fromkeys(cut["row"] for cut in given if cut["row"]):
        row = [cut for cut in given if cut["row"] == name]
        points = np.array([cut["point"] for cut in row])
        axis = int(np.ptp(points, axis=0).argmax())
        diagrams = {
            part: {s[:-1] or "all": np.array([value(f"{cut['name']}.{s}{part}") for cut in row]) for s in shares}
            for part in parts
        }
        sizes = {part: np.abs(list(curves.values())).max() for part, curves in diagrams.items()}
        for part, curves in diagrams.items():
            # One that is zero but for the tolerance gets no diagram.
            if sizes[part] > 1e-3 * max(size for other, size in sizes.items() if other[0] == part[0]):
                lines = {label: (points[:, axis], values) for label, values in curves.items()}
                diagram = chart(lines, "xyz"[axis], part)
                diagram.axes[0].axhline(0, color="#5b6570", linewidth=0.8, zorder=1)
                figures.append(figure_of(diagram, f"The {_RESULTANTS[part]} {part} along {name}."))
    words = f"<p>What lies on the normal's side exerts these on the rest, at a load of {cell(float(load))}.</p>"
    return words + side_by_side(figures) + table_of(["cut", "share", *parts], rows)


_OF_MOTION = {
    "damped_energy": "taken by viscous damping",
    "kinetic_energy": "kinetic",
    "energy_error": "lost by the integration in time",
}


def energy_balance(results: Results) -> str:
    history = results.history
    titles = {
        "dissipation": "dissipated by the materials",
        "jump_energy": "released in jumps, where a real structure would vibrate",
        "artificial_energy": "taken by hourglass control and stabilize",
    }
    titles |= _OF_MOTION if any(step.get("dynamic") for step in results.description.get("steps", [])) else {}
    work = float(history["external_work"][-1])
    parts = {title: float(history[name][-1]) for name, title in titles.items() if name in history}
    if results.description.get("imposes_strain"):
        note = "<p>Temperature, shrinkage, prestress and stages bring energy too, which is not counted here.</p>"
        return table_of(["at the end", "energy"], [["work of the loads", work], *map(list, parts.items())]) + note
    parts = {"work of the loads": work, **parts, "the rest, which is stored": work - sum(parts.values())}
    rows = [[title, energy, f"{100 * energy / work:.1f} %" if work else ""] for title, energy in parts.items()]
    return table_of(["at the end", "energy", "of the work"], rows)
