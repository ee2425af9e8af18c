"""One self-contained HTML page on a run or a study. It makes no request, and all users' text in it is escaped."""

from html import escape
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from ifsim.errors import near
from ifsim.machine.version import VERSION
from ifsim.postproc import calculation_note, charts, effort, over_time, structure
from ifsim.postproc.charts import chart
from ifsim.postproc.frames import BAR_FIELD, Frame
from ifsim.postproc.markup import cards_of, cell, columns_of, data_url, figure_of, items_of, side_by_side, table_of
from ifsim.postproc.pictures import View, contour_figure, mesh_figure, model_figure
from ifsim.postproc.results import Results

_MOST_FRAMES, _SIDES = 21, ("_BOTTOM", "_TOP")
_OTHER_MEASURES = {
    "max_tension_damage": "Largest tension damage",
    "max_compression_damage": "Largest compression damage",
    "max_plastic_strain": "Largest plastic strain",
    "max_bar_stress": "Largest bar stress",
}


def report(results: Results, load: float | None = None) -> str:
    """Crack widths and the forces on cuts are given at this `load`."""
    description = results.description
    sections = _study_sections(results) if results.is_study else _run_sections(results, load)
    notices = [
        description.get("reason"),
        results.status == "unfinished" and "This job is still running, or was killed.",
    ]
    heading = description.get("heading", "").split("\n")
    assets = {name: (Path(__file__).parent / f"report.{name}").read_text("utf-8") for name in ("html", "css", "js")}
    return Template(assets.pop("html")).substitute(
        assets,
        title=escape(heading[0] or results.name),
        subtitle=escape(" ".join(heading[1:])),
        job=escape(results.name),
        status=escape(results.status),
        notice="".join(f'<p class="notice">{escape(text)}</p>' for text in notices if text),
        body="\n".join(
            f"<section><h2>{title}</h2>\n{content}</section>" if title else content
            for title, content in sections.items()
            if content
        ),
        version=escape(description.get("version", VERSION)),
    )


def _warnings(results: Results) -> str:
    return items_of(results.description.get("warnings", []), "warnings") or "<p>None.</p>" * bool(results.summary)


def _run_sections(results: Results, load: float | None) -> dict[str, str]:
    solved = results.has_history
    cohesive = any("softening" in material for material in results.description.get("materials", []))
    return {
        "": _headline(results) if solved else "",
        "Fit": _fit(results),
        "Load and displacement": _response(results)
        if solved and results.curve["load"].any() and not _is_shaken(results)
        else "",
        "Motion": structure.shaking(results) if solved else "",
        "Modes": structure.modes(results),
        "Over time": over_time.histories(results) if solved else "",
        "Tendons": over_time.tendons(results) if solved else "",
        "Moments": structure.moments(results),
        "Failure": calculation_note.failure(results)
        if results.summary.get("capacity") or not _is_shaken(results)
        else "",
        "Design resistance": calculation_note.design(results),
        "Cracks": calculation_note.cracks(results, load) if solved and not _is_shaken(results) else "",
        "Forces on cuts": calculation_note.cuts(results, load) if solved else "",
        "Damage and nonlocal strain" if _only_cracks(results) and not cohesive else "Fields": _fields(results),
        "Model": _model(results) if "steps" in results.description else "",
        "Materials": calculation_note.materials(results),
        "Energy and convergence": calculation_note.energy_balance(results) + _convergence(results) if solved else "",
        "Network": effort.network(results),
        "Where the time went": effort.timing(results),
        "Warnings": _warnings(results),
    }


def _is_shaken(results: Results) -> bool:
    """Whether the displacement of its curve is only that of the ground."""
    return any(step.get("shakes") for step in results.description.get("steps", []))


def _measures(results: Results) -> dict[str, str]:
    """The titles of the largest values that only some models have, by their columns."""
    titles = _OTHER_MEASURES | {"max_crack_width": "Largest crack width"}
    return {name: title for name, title in titles.items() if name in results.history}


def _shows_damage(results: Results) -> bool:
    return _only_cracks(results) or any("law" in material for material in results.description.get("materials", []))


def _only_cracks(results: Results) -> bool:
    return not (results.has_history and _OTHER_MEASURES.keys() & results.history.keys())


def _headline(results: Results) -> str:
    history = results.history
    titles = {charts.PEAK: "Peak load", charts.RISING: "Largest load", charts.ONSET: "Onset of damage"}
    titles |= {charts.CRACKING: "First cracking", charts.YIELD: "First yield of a bar"}
    cards: dict[str, tuple[Any, str]] = {
        titles[name]: (load, f"{'still rising ' * (name == charts.RISING)}at displacement {displacement:.4g}")
        for name, (displacement, load) in charts.landmarks(results).items()
    }
    for name in (charts.CRACKING, charts.YIELD):
        row = results.description.get(name.replace(" ", "_"), {})
        if row is None:
            cards[titles[name]] = "none", ""
        elif "element" in row:
            load, when = cards[titles[name]]
            cards[titles[name]] = load, f"{when}, {near(row['element'], row['position'])}"
    if (collapse := results.description.get("collapse_load")) is not None:
        cards = {"Collapse load": (collapse, "the forces of the deck are higher")} | cards
        cards.pop("Peak load", None)
    if (capacity := results.summary.get("capacity")) is not None:
        cards = {"Capacity": (capacity, f"mode of failure: {results.summary['failure_mode']}")} | cards
    if design := results.summary.get("design"):
        cards = {"Design resistance": (design["resistance"], f"safety format: {design['type']}")} | cards
    for name, title in (("frequencies", "First frequency"), ("buckling_factors", "Buckling factor")):
        if values := results.summary.get(name):
            cards[title] = values[0], "of the last such step"
    after = f"after {len(history['time']):,} increments"
    if _shows_damage(results):
        cards.setdefault("Onset of damage", ("none", "the body stayed elastic" * _only_cracks(results)))
        cards["Largest damage"] = f"{history['max_damage'][-1]:.3f}", after
    cards |= {title: (history[name][-1], after) for name, title in _measures(results).items()}
    work = f"of {history['external_work'][-1]:.4g} work done" * (not results.description.get("imposes_strain"))
    cards["Dissipated energy"] = history["dissipation"][-1], work
    if np.isfinite(estimate := history.get("estimated_error", np.nan)).any():
        cards["Estimated error of the load"] = (
            f"{100 * np.nanmax(estimate):.2g} %",
            "against FEM; an estimate, not a bound",
        )
    return cards_of(cards)


def _fit(results: Results) -> str:
    if not (details := results.description.get("fit_details")):
        return ""
    curves = results.fit_curves
    measured = tuple(values[:: len(values) // 2000 + 1] for values in curves["measured"])
    figure = chart({"fitted": curves["fitted"]}, details["x"], details["y"], size=(9.6, 4.0))
    figure.axes[0].plot(*measured, "o", markersize=3.5, zorder=1.9)
    figure.axes[0].legend(["fitted", "measured"])
    caption = f"The best of {details['runs']} runs. It misses by {100 * details['misfit']:.2g} % of the measured peak."
    rows = [
        [name, value, *details["bounds"][name], details["doubts"].get(name, "the curve determines it")]
        for name, value in results.description["fit"].items()
    ]
    return figure_of(figure, caption) + table_of(["parameter", "fitted", "low", "high", "verdict"], rows)


def _response(results: Results) -> str:
    coarse = {
        f"coarse training run {number}": run for number, run in enumerate(results.training_runs, 1) if run.has_history
    }
    figure = charts.load_chart({"this run": results} | coarse, size=(9.6, 4.0))
    charts.mark_landmarks(figure, results)
    return figure_of(figure, "The load against the displacement that it works through, in the deck's units.")


def _limits(results: Results, last: Frame) -> dict[str, tuple[float, float] | None]:
    """The fields to show, each on one scale through all frames."""

    def up_to_last(name: str) -> tuple[float, float]:
        return 0.0, float(last.point_data[name].max())

    limits: dict[str, tuple[float, float] | None] = {}
    if _shows_damage(results):
        limits = {"PHASE_FIELD" if "PHASE_FIELD" in last.point_data else "DAMAGE": None}
        if last.point_data["NONLOCAL_STRAIN"].any():
            limits["NONLOCAL_STRAIN"] = up_to_last("NONLOCAL_STRAIN")
    elif (last.solid_count or last.members.any()) and "DAMAGET" not in last.point_data:
        limits = {"MISES": up_to_last("MISES")}
    if "DAMAGET_TOP" in last.point_data and not last.members.min():
        limits |= {"DAMAGET": None}
    if "DAMAGET_TOP" in last.point_data:
        name = "DAMAGET" if last.point_data["DAMAGET"].any() or not last.point_data["PEEQT"].any() else "PEEQT"
        top = 1.0 if name == "DAMAGET" else float(max(last.point_data[name + side].max() for side in _SIDES))
        limits |= {name + side: (0.0, top) for side in _SIDES}
    elif "DAMAGET" in last.point_data:
        # With no damage table, only the plastic strain shows the cracks and the crushing.
        for damage, strain in (("DAMAGET", "PEEQT"), ("DAMAGEC", "PEEQ")):
            damaged = last.point_data[damage].any() or not last.point_data[strain].any()
            limits |= {damage: None} if damaged else {strain: up_to_last(strain)}
    elif "PEEQ" in last.point_data:
        name = "PEEQ_TOP" if "PEEQ_TOP" in last.point_data and last.members.min() else "PEEQ"
        limits[name] = up_to_last(name)
    widths = results.history.get("max_crack_width", ()) if results.has_history else ()
    if "CRACK_WIDTH" in last.cell_data and (widest := float(np.nanmax(widths, initial=0.0))):
        limits["CRACK_WIDTH"] = 0.0, widest
    if BAR_FIELD in last.cell_data and results.has_history:
        largest = float(results.history["max_bar_stress"].max())
        limits[BAR_FIELD] = -largest, largest
    for name in ("TEMPERATURE", "CONTACT_PRESSURE", "SLIP", "INTERFACE_DAMAGE"):
        if name in last.point_data:
            values = np.append(results.frame(results.states[0]).point_data[name], last.point_data[name])
            limits |= {name: (float(values.min()), float(values.max()))} if np.ptp(values) else {}
    return limits


def _fields(results: Results) -> str:
    if not len(results.states):
        return ""
    last, times = results.frame_near(None), results.times[results.states]
    count = len(times)
    view, limits = View(last), _limits(results, last)
    # Frames before anything is dissipated all look the same, so they get few of the slider's positions.
    damaged = results.history["time"][results.history["dissipation"] > 0] if results.has_history else np.zeros(0)
    onset = min(int(np.searchsorted(times, damaged[0])), count - 1) if len(damaged) else 0
    chosen = np.unique(np.rint([0, onset / 2, *np.linspace(onset, count - 1, _MOST_FRAMES - 2)]).astype(int))
    images = []
    for index in chosen:
        time, hidden = f"{times[index]:.5g}", "" if index == chosen[-1] else " hidden"
        source = data_url(contour_figure(results.frame(int(results.states[index])), view, limits), photo=True)
        images.append(f'<img alt="The fields at time {time}" data-time="{time}"{hidden} src="{source}">')
    slider = (
        f'<input id="slider" type="range" min="0" max="{len(chosen) - 1}" value="{len(chosen) - 1}" aria-label="Frame">'
    )
    controls = (
        f'<div class="controls"><button id="play" type="button">Play</button>{slider}<output id="time"></output></div>'
    )
    caption = (
        f"{len(chosen)} of {count} frames, on the undeformed mesh. {escape(results.name)}.pvd has them all, "
        "for ParaView."
    )
    return f'<figure><div id="frames">{"".join(images)}</div>{controls}<figcaption>{caption}</figcaption></figure>'


def _model(results: Results) -> str:
    model, description = results.model, results.description
    size = (
        f"{len(model.points):,} nodes and {len(model.cell_data['MATERIAL']):,} elements, "
        "with the supports and loads of all steps."
    )
    parts = description.get("mesh", [])
    tables = table_of(list(parts[0]), [list(part.values()) for part in parts]) if parts else ""
    tables += table_of(
        ["step", "increments", "solver", "Newton"],
        [[s["name"], s["procedure"], s["solver"], s["newton"]] for s in description["steps"]],
    )
    if parameters := description.get("parameters"):
        tables += (
            f"<p>Parameters: {', '.join(f'{escape(name)} = {cell(value)}' for name, value in parameters.items())}</p>"
        )
    figures = figure_of(model_figure(model, View(model)), size, photo=True)
    if model.unrefined and len(results.times) and not (last := results.frame()).same_mesh(model):
        size = f"The mesh at the end: {len(last.points):,} nodes and {len(last.cell_data['MATERIAL']):,} elements."
        figures += figure_of(mesh_figure(last, View(model)), size, photo=True)
    return figures + tables


def _convergence(results: Results) -> str:
    history, iterations = results.history, results.iterations
    count, work, spent = np.arange(1, len(history["time"]) + 1), history["external_work"], history["dissipation"]
    artificial = history.get("artificial_energy", 0.0)
    energies = {
        "external work": (count, work),
        "dissipated": (count, spent),
        "stored": (count, work - spent - artificial - history.get("jump_energy", 0.0)),
    }
    if any(step.get("dynamic") for step in results.description.get("steps", [])):
        names = {"stored": "strain_energy", "kinetic": "kinetic_energy", "damped": "damped_energy"}
        energies |= {title: (count, history[name]) for title, name in names.items()}
    elif results.description.get("imposes_strain"):
        del energies["stored"]
    if "artificial_energy" in history:
        energies["artificial"] = (count, history["artificial_energy"])
    measures = {"max_damage": "largest damage"} if _shows_damage(results) else {}
    measures |= {name: title.lower() for name, title in _measures(results).items()}
    figures = [
        figure_of(chart(energies, "increment", "energy"), "Work done, and the part of it that is dissipated."),
        *(
            figure_of(chart({title: (count, history[name])}, "increment", title), f"The {title} anywhere.")
            for name, title in measures.items()
        ),
        figure_of(
            chart({"iterations": (count, history["iterations"])}, "increment", "iterations"),
            "Iterations of each increment; 0 where a known solution was scaled.",
        ),
    ]
    if len(iterations["r_u"]):
        shown = np.arange(len(iterations["r_u"]))[:: len(iterations["r_u"]) // 2000 + 1]
        residuals = {
            "correction r_u": (shown + 1, iterations["r_u"][shown]),
            "residual r_R": (shown + 1, iterations["r_R"][shown]),
        }
        figures.append(
            figure_of(
                chart(residuals, "iteration, through all increments", "relative size", log=True, dots=True),
                "Corrections and residuals.",
            )
        )
    return side_by_side(figures)


def _study_sections(results: Results) -> dict[str, str]:
    table, runs = results.study, results.runs
    statuses = table["status"].tolist()
    figures = []
    if solved := {label: run for label, run in runs.items() if run.has_history}:
        figures.append(figure_of(charts.load_chart(solved, size=(9.6, 4.6)), "Load against displacement."))
        counts = {label: (run.history["time"], run.history["iterations"]) for label, run in solved.items()}
        figures.append(figure_of(chart(counts, "time", "iterations", size=(9.6, 4.6)), "Iterations of each increment."))
    if trained := {label: errors for label, run in runs.items() if (errors := run.network_table("errors"))}:
        for name, title in (("rse", "RSE"), ("max_nonlocal_strain", "largest nonlocal strain")):
            curves = {label: (errors["increment"], errors[name]) for label, errors in trained.items()}
            figures.append(
                figure_of(
                    chart(curves, "increment", title, log=name == "rse", size=(9.6, 4.6)),
                    f"Each network's {title} on its training data.",
                )
            )
    cards = {"Runs": (len(statuses), "")} | {
        str(status).capitalize(): (statuses.count(status), "") for status in dict.fromkeys(statuses)
    }
    return {"": cards_of(cards), "Curves": "".join(figures), "Runs": columns_of(table), "Warnings": _warnings(results)}
