"""*Fit, by the real command; and its search, on closed forms."""

import json
from pathlib import Path

import numpy as np
import pytest
from cohesive import bar
from helpers import ROOT, command, edited, error_of, write

import ifsim
from ifsim.cli import main
from ifsim.jobs.least_squares import least_squares, sensitivity_ranges
from ifsim.postproc.results import read_table

BAR = "*Parameter\nft = 5\nGf = 0.04\nidle = 1\narea = 100\nword = 'a'\n" + bar(
    "*Cracking, strength=<ft>, energy=<Gf>, softening=exponential", count=1, pull=0.1
).replace("End,", "Set-1,").replace("nset=End", "nset=Set-1")
FIT = '*Fit, input=lab.csv, x="1000 * \'set-1.U1\'", y="-x.RF1 / area"\nft, 1, 6\nGf, 0.02, 0.5\n'


@pytest.fixture(autouse=True)
def measured(scratch_folder):
    """A strength of 2.4 and an energy of 0.113, with noise of 2 % of the peak."""
    opening = np.linspace(0, 0.095, 150)
    stress = 2.4 * np.exp(-opening * 2.4 / 0.113)
    noisy = stress + np.random.default_rng(0).normal(0, 0.048, 150)
    rows = "".join(f"{1000 * u:.3f};{s:.4f}\r\n" for u, s in zip(opening + stress * 10 / 30000, noisy))
    Path("lab.csv").write_bytes(f"Prüfung\r\nµm;MPa\r\n0;0\r\n{rows}".replace(".", ",").encode("cp1252"))


def test_a_fit_finds_strength_and_energy_past_failed_runs_and_names_what_is_open():
    """The first difference in the strength divides by zero."""
    done = command(write(edited(BAR, "idle = 1", "idle = 2\nfault = 1 / (ft - 5.25)") + FIT + "idle, 1, 3\n"))
    assert done.returncode == 0, done.stderr
    results, runs = ifsim.read("job_results"), read_table(Path("job_results/fit.csv"))
    fit = results.summary["fit"]
    assert (fit["ft"], fit["Gf"]) == pytest.approx((2.4, 0.113), rel=0.03) and len(runs["run"]) < 60
    assert results.summary["peak_load"] == pytest.approx(100 * fit["ft"]) and len(results.times) > 0
    assert "failed" in runs["status"] and np.nanmin(runs["misfit"]) == pytest.approx(0.02, rel=0.15)
    assert list(results.summary["fit_details"]["doubts"]) == ["idle"] and "does not determine idle" in done.stderr
    assert main(["report", "job_results"]) == 0
    page = Path("job_results/report.html").read_text()
    assert "<h2>Fit</h2>" in page and "the curve does not determine idle" in page

    kept = Path("job_results/fit_runs.json")
    kept.write_text(kept.read_text().replace("the expression", "THE expression"))
    assert command("job.inp", "--resume").returncode == 0
    assert "THE expression" in Path("job_results/fit.csv").read_text()
    assert json.loads(Path("job_results/summary.json").read_text())["fit"] == fit


def test_a_curve_that_the_run_does_not_cover_stops_the_fit():
    done = command(write(BAR + FIT.replace("1000 *", "-1000 *")))
    assert done.returncode == 1 and "the run covers next to none of that" in done.stderr


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ft, 1, 6", "fy, 1, 6", "the parameter fy is not defined"),
        ("ft, 1, 6", "ft, 6, 1", "6 is not below 1"),
        ("ft, 1, 6", "word, 1, 6", "word is text"),
        ("ft, 1, 6", "Gf, 1, 6", "already being fitted"),
        ("ft, 1, 6", "ft, 1,5, 6", "a decimal comma?"),
        ("x.RF1", "x.RF3", "y: history.csv has no column x.RF3"),
        ("-x.RF1 / area", "area", "y: it names no column"),
        ("-x.RF1 / area", "x.RF1 +", "cannot read the expression 'x.RF1 +'"),
        ("lab.csv", "none.csv", "none.csv does not exist"),
        ("ft, 1, 6", "ft, 1, 6\n*Study\nidle = 1, 2", "and then no *Study"),
    ],
)
def test_a_wrong_fit_is_refused(old, new, message):
    assert message in error_of(BAR + edited(FIT, old, new))


def test_the_search_follows_a_curved_valley_round_failures_to_a_bound():
    count = []

    def residuals(places):
        count.extend(places)
        return [None if y > 0.8 else np.array([3 * (y - x * x / 2), 1.2 - x]) for x, y in places]

    outcome = least_squares(residuals, np.array([0.1, 0.9]), np.full(2, 0.01), 55)
    assert outcome.settled and outcome.place == pytest.approx([1, 0.5], abs=0.01) and len(count) < 40
    assert least_squares(lambda places: [None] * len(places), np.zeros(2), np.full(2, 0.01), 55) is None


def test_parameters_that_act_alike_are_both_open():
    first, second, third = sensitivity_ranges(np.array([[1.0, 2, 0], [1, 2, 0], [0, 0, 1]]), 0.01)
    assert min(first, second) > 0.4 and third == pytest.approx(0.01)


@pytest.mark.slow
def test_a_fit_gives_the_tail_of_winklers_panel():
    curve = ROOT.parent / "shared" / "experiments" / "winkler_l_panel.csv"
    if not curve.exists():
        pytest.skip("the measured curve is not distributed with ifsim")
    text = edited(
        (ROOT / "decks" / "l_panel" / "l_panel.inp").read_text(),
        *("threshold = 2.7 / 25850", "E = 25850\nstrength = 2.7\nalpha = 0.96\nbeta = 500\nthreshold = strength / E"),
        *("\n25850,", "\n<E>,", "law=exponential", "law=peerlings", "failure=<failure>", "alpha=<alpha>, beta=<beta>"),
    )
    # Against the root of the load, the tail counts about as much as the peak.
    np.savetxt("roots.csv", np.loadtxt(curve, delimiter=",", skiprows=1) ** [1, 0.5], delimiter=",")
    fit = '*Fit, input=roots.csv, y="sqrt(abs(load))"\n'
    fit += "E, 12000, 30000\nstrength, 1.5, 4\nalpha, 0.7, 1\nbeta, 100, 3000\n"
    ours = ifsim.run(write(text + fit), {"h": 10}, output="out").curve
    assert np.interp([0.208, 0.499, 1], ours["displacement"], ours["load"]) == pytest.approx(
        [7219, 2477, 1040], rel=0.1
    )


def test_a_parameter_whose_runs_all_fail_is_not_called_open():
    def residuals(places):
        return [np.array([x - 0.3, 0.01]) if y == 0.5 else None for x, y in places]

    outcome = least_squares(residuals, np.full(2, 0.5), np.full(2, 0.01), 55)
    assert outcome.place == pytest.approx([0.3, 0.5], abs=1e-3)
    assert np.isnan(sensitivity_ranges(outcome.jacobian, 0.01)).tolist() == [False, True]
