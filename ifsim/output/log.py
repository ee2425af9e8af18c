"""JOB.log, and the words that it and the terminal use for a model and its outcome."""

from pathlib import Path
from typing import Any

from ifsim.errors import counted, near
from ifsim.materials.quantities import CRACK_WIDTH
from ifsim.mesh.mesh import BAR
from ifsim.model.model import Model
from ifsim.model.networks import NetworkPlan
from ifsim.output.console import Console
from ifsim.output.milestones import MILESTONES
from ifsim.output.tables import GrowingFile
from ifsim.solvers.progress import Increment

_LISTED = 8


class Log:
    def __init__(self, path: Path, console: Console, shows_warnings: bool = True) -> None:
        self._file = GrowingFile(path, None)
        self.console, self._shows_warnings = console, shows_warnings
        self.warnings: list[str] = []

    def note(self, text: str) -> None:
        self._file.append(text + "\n")

    def say(self, text: str) -> None:
        self.console.say(text)
        self.note(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            if self._shows_warnings:
                self.console.warn(text)
            self.note(f"warning: {text}")

    def increment(self, increment: Increment, load: float, maxima: dict[str, float]) -> None:
        solution = increment.solution
        error = "" if solution.network_error is None else f", network_error {solution.network_error:.3g}"
        error += "" if solution.estimate is None else f", estimated_error {solution.estimate:.2g}"
        self.note(
            f"step {increment.step} increment {increment.number}: time {increment.time:.6g}, {solution.solver}, "
            f"{len(solution.residuals)} iterations, load {load:.6g}, "
            f"{condition(solution.state.degradation, maxima, 4)}{error}"
        )


def condition(damage: float, maxima: dict[str, float], digits: int) -> str:
    """In a model with measures of its own, damage is named once there is some."""
    words = [f"{_in_words(title)} {value:.{digits}g}" for title, value in maxima.items()]
    return ", ".join([f"damage {damage:.{digits}f}"] * (damage > 0 or _only_damage(maxima)) + words)


def _only_damage(maxima: dict[str, float]) -> bool:
    return maxima.keys() <= {CRACK_WIDTH.largest}


def _in_words(title: str) -> str:
    return title.removeprefix("max_").replace("_", " ")


def describe(model: Model, network: NetworkPlan | None) -> list[str]:
    """The model as it was understood, with every default filled in."""
    lines = [f"heading: {model.heading}", f"{model.mesh.dimension}D model: {model.size_in_words}"]
    lines += [f"material {number}: {material}" for number, material in enumerate(model.materials, 1)]
    lines += [
        f"section: {counted(len(s.elements), 'element')}, {s.material.name}, {s.formulation}, "
        f"{'area' if s.formulation == BAR else 'thickness'} {s.thickness:g}{f', {s.hourglass}' * bool(s.hourglass)}"
        for s in model.sections
    ]
    for number, step in enumerate(model.steps, 1):
        lines += [f"step {number} ({step.name}): {part}" for part in (step.incrementation, step.solver, step.output)]
        lines += [f"step {number} ({step.name}): {step.stabilization}"] * bool(step.stabilization)
        lines += [f"step {number} ({step.name}): {step.integration}"] * bool(step.integration)
    if network is not None and network.runs:
        lines.append(f"network {network.name}: {network.rough or network.recipe or 'the coarse field, interpolated'}")
    return lines


def closing_lines(summary: dict[str, Any], pvd: Path) -> list[str]:
    effort = f"{counted(summary['increments'], 'increment')}, {counted(summary['iterations'], 'iteration')}"
    lines = [f"{summary['status'].capitalize()}: {effort}, {summary['seconds']['total']:.1f} s"]
    if largest := summary["largest"]:
        title, trend = (
            ("peak load", "") if summary["peak"] else ("largest load", ", still rising" * bool(largest["load"]))
        )
        place = f"at displacement {largest['displacement']:.6g} ({summary['load_label']})"
        lines.append(f"  {title:<15}{largest['load']:.6g} {place}{trend}")
    if summary["increments"] and "final" in summary:
        maxima, onset = summary["final"], summary["onset"]
        if "first_cracking" not in summary and (onset or _only_damage(maxima)):
            lines.append(f"  damage onset   {_landmark(onset)}")
        lines += [f"  {_in_words(name):<15}{_landmark(summary[name])}" for name in MILESTONES if name in summary]
        lines += [f"  {_in_words(title):<14} up to {value:.6g} at the end" for title, value in maxima.items()]
    for name in (name for name in ("frequencies", "buckling_factors") if name in summary):
        listed = ", ".join(f"{value:.6g}" for value in summary[name][:_LISTED]) + " ..." * (
            len(summary[name]) > _LISTED
        )
        lines.append(f"  {_in_words(name):<14} {listed or 'none'}")
    if summary.get("collapse_load") is not None:
        lines.append(f"  collapse load  {summary['collapse_load']:.6g}")
    if summary["capacity"] is not None:
        lines.append(f"  capacity       {summary['capacity']:.6g}, mode of failure: {summary['failure_mode']}")
        lines += [f"{'':17}{words}" for words in summary["failure_evidence"]]
    elif (summary.get("first_cracking") or summary.get("first_yield")) and not summary.get("energy_error"):
        lines.append(f"  capacity       not reached: {summary['failure_evidence'][0]}")
    if design := summary.get("design"):
        factors = f"{design['resistance_factor']:.4g} for the materials and {design['model_factor']:.4g} for the model"
        lines.append(f"  design         resistance {design['resistance']:.6g}, by {design['type']}, with {factors}")
    if summary["largest_network_error"] is not None:
        lines.append(f"  network_error  up to {summary['largest_network_error']:.3g}")
    if (estimate := summary.get("largest_estimated_error")) is not None:
        lines.append(f"  load's error   about {100 * estimate:.2g} % of the peak against FEM: an estimate, not a bound")
    lines.append(f"  warnings       {len(summary['warnings']) or 'none'}")
    if summary["increments"]:
        lines.append(f"Open {pvd} in ParaView, or run: ifsim report {_quoted(pvd.parent)}")
    return lines


def _landmark(row: dict[str, Any] | None) -> str:
    if row is None:
        return "none"
    place = f", {near(row['element'], row['position'])}" if "element" in row else ""
    return f"step {row['step']}, increment {row['increment']}, time {row['time']:.6g}, load {row['load']:.6g}{place}"


def _quoted(path: Path) -> str:
    return str(path) if all(character.isalnum() or character in "_-./\\:" for character in str(path)) else f'"{path}"'
