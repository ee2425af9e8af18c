"""Runs a fit: trial runs side by side, and then the best one again, into the results folder."""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ifsim.arrays import Array
from ifsim.deck.build import Deck, read_deck
from ifsim.deck.fit.plan import FitPlan, Unknown
from ifsim.deck.language.parameters import Settings
from ifsim.errors import InputError, Stopped, counted
from ifsim.jobs.cluster import Workers, cluster
from ifsim.jobs.fit_tasks import computed_curve
from ifsim.jobs.job import run_job
from ifsim.jobs.least_squares import Outcome, least_squares, sensitivity_ranges
from ifsim.jobs.options import Options
from ifsim.jobs.preflight import check_machine
from ifsim.machine.digest import digest
from ifsim.machine.version import VERSION
from ifsim.model.identity import fingerprints, procedure_identity
from ifsim.output.console import Advance, Console
from ifsim.output.folder import FORMAT, Folder
from ifsim.output.log import Log
from ifsim.output.summary import COMPLETED, Summary
from ifsim.output.tables import as_csv

_TABLE, _CURVES, _KEPT = "fit.csv", "fit_curves.csv", "fit_runs.json"
# A difference changes a parameter by this share, which is well above the roughness that adaptive increments leave.
_DIFFERENCE = 0.05
# A parameter is open if it can move by the first share before the curve moves by the second, of its peak.
_OPEN, _NOTICEABLE = 0.25, 0.005
_POOR = 0.1


class _Run(NamedTuple):
    """A run that has no curve, or a `reason` and too short a curve, has failed."""

    values: tuple[float, ...]
    curve: list[list[float]]
    reason: str


def run_fit(deck: Deck, path: Path, settings: Settings, options: Options, console: Console) -> dict[str, Any]:
    plan = deck.fit
    assert plan is not None
    if options.train_only:
        raise InputError("--train-only cannot be used with *Fit")
    check_machine(deck)
    summary, fit, name = Summary(deck.path.stem, deck.model), _Fit(deck, plan, settings), deck.path.stem
    with cluster(options.scheduler, max(len(plan.unknowns), 2)) as workers, Folder(path) as folder:
        folder.refuse_foreign([_TABLE, _CURVES, _KEPT, "summary.json", "job.json", f"{name}.log", f"{name}.pvd"])
        if options.resume:
            fit.recall(path / _KEPT)
        folder.remove([listed for listed in folder.names if listed != _KEPT or not options.resume])
        log = Log(folder.claim(f"{name}.log"), console)
        with summary.concluding(folder, log):
            names = ", ".join(unknown.name for unknown in plan.unknowns)
            log.say(f"ifsim {VERSION}: {deck.path}, a fit of {names} on {counted(workers.size, 'worker')}")
            for warning in deck.warnings:
                log.warn(warning)
            with console.stage("Fit") as advance:
                fit.search(workers, folder, advance)
    if summary.figures["status"] != COMPLETED:
        return summary.figures

    def add_fit(folder: Folder, log: Log, final: Summary) -> None:
        final.seconds["fit"] = summary.seconds["fit"] = summary.figures["seconds"]["total"]
        final.seconds["total"] += final.seconds["fit"]
        fit.record(folder, log, final)

    best = read_deck(deck.path, fit.best, inherited=settings)
    return run_job(best, path, Options(retrain=options.retrain), console, prologue=add_fit)


def _value(unknown: Unknown, place: float) -> float:
    """Positive bounds span a logarithmic scale."""
    _, low, high, _ = unknown
    return min(max(float(f"{low * (high / low) ** place if low > 0 else low + (high - low) * place:.6g}"), low), high)


def _place(unknown: Unknown, value: float) -> float:
    _, low, high, _ = unknown
    return float(np.log(value / low) / np.log(high / low)) if low > 0 else (value - low) / (high - low)


def _stride(unknown: Unknown, share: float) -> float:
    """In the unit box, for a change of the value by this `share`; on a linear scale, of half the range."""
    return float(np.log1p(share) / np.log(unknown.high / unknown.low)) if unknown.low > 0 else share / 2


class _Fit:
    def __init__(self, deck: Deck, plan: FitPlan, settings: Settings) -> None:
        self._deck, self._plan, self._settings = deck, plan, settings
        self._runs: dict[tuple[float, ...], _Run] = {}
        self._recalled: dict[tuple[float, ...], _Run] = {}
        self._warnings: list[str] = []
        x, y = plan.measured
        self._sign, self._peak = np.sign(x[np.abs(x).argmax()]), np.abs(y).max()
        self._used: Array | None = None
        procedures = [procedure_identity(step) for step in deck.model.steps]
        parameters = sorted(deck.parameters.items())
        self._fingerprint = digest(fingerprints(deck.model), procedures, parameters, plan.x.text, plan.y.text)

    def recall(self, path: Path) -> None:
        """The search repeats itself, so the runs of an earlier one need not."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            kept = json.loads(path.read_bytes())
            names = [unknown.name for unknown in self._plan.unknowns]
            if (kept["format"], kept["fingerprint"], kept["names"]) == (FORMAT, self._fingerprint, names):
                self._recalled = {tuple(values): _Run(tuple(values), *rest) for values, *rest in kept["runs"]}

    def _named(self, values: Sequence[float]) -> dict[str, float]:
        return {unknown.name: value for unknown, value in zip(self._plan.unknowns, values)}

    def _values(self, place: Array) -> tuple[float, ...]:
        return tuple(map(_value, self._plan.unknowns, place.tolist()))

    @property
    def best(self) -> dict[str, float]:
        return self._named(self._values(self._outcome.place))

    def search(self, workers: Workers, folder: Folder, advance: Advance) -> None:
        def residuals(places: Sequence[Array]) -> list[Array | None]:
            wanted = [self._values(place) for place in places]
            fresh = [values for values in dict.fromkeys(wanted) if values not in self._runs | self._recalled]
            calls = [(self._deck.path.absolute(), self._named(values), self._settings) for values in fresh]
            for index, result in workers.each(computed_curve, calls):
                curve, reason = (
                    (np.zeros((2, 0)), str(result) or repr(result)) if isinstance(result, Exception) else result
                )
                self._recalled[fresh[index]] = _Run(fresh[index], curve.tolist(), reason)
            self._runs |= {values: self._recalled[values] for values in wanted}
            found = [self._residual(self._runs[values]) for values in wanted]
            self._write_runs(folder)
            misfits = [misfit for misfit in map(self._misfit, self._runs.values()) if misfit is not None]
            state = f", misfit {100 * min(misfits):.3g} %" if misfits else ""
            advance(len(self._runs) / self._plan.runs, counted(len(self._runs), "run") + state)
            return found

        unknowns = self._plan.unknowns
        start = np.array([_place(unknown, unknown.start) for unknown in unknowns])
        steps = np.clip([_stride(unknown, _DIFFERENCE) for unknown in unknowns], 0.005, 0.2)
        outcome = least_squares(residuals, start, steps, self._plan.runs)
        if outcome is None:
            reason = next(iter(self._runs.values())).reason
            raise Stopped(
                f"all {len(self._runs)} runs of the fit failed; {_TABLE} has the reasons. The first: {reason}"
            )
        self._outcome: Outcome = outcome
        advance(1.0, f"{counted(len(self._runs), 'run')}, misfit {100 * np.linalg.norm(outcome.residual):.3g} %")

    def _points(self, reach: float) -> Array:
        """The measured x and y that count, and their weights. The first run that completes settles them."""
        if self._used is None:
            x, y = self._plan.measured * [[self._sign], [1]]
            # Where a path ends depends on the parameters, so there a run that ends early is taken as level.
            inside = (x <= reach * 1.001) | (self._deck.model.steps[-1].incrementation.path is not None)
            if inside.sum() <= max(len(self._plan.unknowns), 2) or reach < 0.02 * x.max():
                raise Stopped(
                    f"the measured x runs to {self._sign * x.max():.4g}, but the run covers next to none of that. "
                    "Check the units, the sign and x= of *Fit, and how far the step goes"
                )
            if reach < 0.98 * x.max() and not inside.all():
                self._warnings.append(
                    f"the run ends at x = {self._sign * reach:.4g}, so the {(~inside).sum()} measured points beyond "
                    f"that, up to {self._sign * x.max():.4g}, are not fitted"
                )
            order = np.argsort(x[inside], kind="stable")
            x, y = x[inside][order], y[inside][order]
            # Half by the points and half by the length of x, so that neither a peak nor a sparse tail is passed over.
            spans = np.gradient(x)
            self._used = np.array([x, y, np.sqrt((1 / len(x) + spans / max(spans.sum(), 1e-300)) / 2)])
        return self._used

    def _residual(self, run: _Run) -> Array | None:
        """Its norm is the misfit, over the measured peak."""
        x, y = np.array(run.curve) * [[self._sign], [1]]
        needed = (self._sign * self._plan.measured[0] if self._used is None else self._used[0]).max()
        if not len(x) or (run.reason and x.max() < needed):
            return None
        at, measured, weights = self._points(float(x.max()))
        # A test jumps across a snap-back.
        onward = x >= np.maximum.accumulate(x)
        return weights * (np.interp(at, x[onward], y[onward]) - measured) / self._peak

    def _misfit(self, run: _Run) -> float | None:
        return None if (residual := self._residual(run)) is None else float(np.linalg.norm(residual))

    def _write_runs(self, folder: Folder) -> None:
        names = [unknown.name for unknown in self._plan.unknowns]
        rows = [
            [number, *run.values, misfit := self._misfit(run), "failed" if misfit is None else COMPLETED, run.reason]
            for number, run in enumerate(self._runs.values(), 1)
        ]
        folder.write(_TABLE, as_csv([["run", *names, "misfit", "status", "reason"], *rows]))
        kept = {"format": FORMAT, "fingerprint": self._fingerprint, "names": names}
        folder.write(_KEPT, json.dumps(kept | {"runs": list(self._recalled.values())}))

    def record(self, folder: Folder, log: Log, summary: Summary) -> None:
        """Beside the best run."""
        plan, misfit = self._plan, float(np.linalg.norm(self._outcome.residual))
        self._write_runs(folder)
        curves = {"measured": plan.measured.tolist(), "fitted": self._runs[tuple(self.best.values())].curve}
        rows = [[name, x, y] for name, curve in curves.items() for x, y in zip(*curve)]
        folder.write(_CURVES, as_csv([["curve", "x", "y"], *rows]))
        doubts = self._doubts(misfit)
        summary.context["fit"] = self.best
        summary.context["fit_details"] = {
            "runs": len(self._runs),
            "misfit": misfit,
            "x": plan.x.text,
            "y": plan.y.text,
            "bounds": {unknown.name: [unknown.low, unknown.high] for unknown in plan.unknowns},
            "doubts": doubts,
        }
        values = ", ".join(f"{name} = {value:g}" for name, value in self.best.items())
        log.say(
            f"Fitted in {counted(len(self._runs), 'run')}: {values}. The misfit is {100 * misfit:.2g} % of the peak"
        )
        failed = sum(self._misfit(run) is None for run in self._runs.values())
        for warning in (
            *self._warnings,
            *doubts.values(),
            f"{failed} of the fit's runs failed; {_TABLE} has the reasons" * bool(failed),
            "the fit ran out of runs before it settled; raise runs= of *Fit, and use --resume"
            * (not self._outcome.settled),
            "the fit is poor: check the units, the signs and the bounds, and whether the model can give such a curve"
            * (misfit > _POOR),
        ):
            if warning:
                log.warn(warning)

    def _doubts(self, misfit: float) -> dict[str, str]:
        """By parameter."""
        place, _, jacobian, _ = self._outcome
        doubts = {}
        moves = (
            np.full(len(place), np.nan)
            if jacobian is None
            else sensitivity_ranges(jacobian, max(_NOTICEABLE, misfit / 4))
        )
        for unknown, at, move in zip(self._plan.unknowns, place, moves):
            if np.isnan(move):
                doubts[unknown.name] = f"{unknown.name} is not fitted: no run that varies it has completed"
            elif move > _stride(unknown, _OPEN):
                low, high = (_value(unknown, float(np.clip(at + side * move, 0, 1))) for side in (-1, 1))
                doubts[unknown.name] = (
                    f"the curve does not determine {unknown.name}: from {low:.3g} to {high:.3g} it fits about as well. "
                    "Fix it, or take it from another test"
                )
            elif not 1e-3 < at < 1 - 1e-3:
                doubts[unknown.name] = f"{unknown.name} ends on its bound, {_value(unknown, at):g}; widen that"
        return doubts
