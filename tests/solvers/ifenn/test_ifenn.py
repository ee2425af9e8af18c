"""The three stages, the guard, reuse and the search, on a small notch."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import NOTCH, command, edited, rows_in, run, start, wait_until, write
from pytest import approx
from safetensors.numpy import save_file

import ifsim
from ifsim.errors import DeckError
from ifsim.network.storage import Network

torch = pytest.importorskip("torch")

LOADING = edited(
    NOTCH, NOTCH[NOTCH.index("*Network") : NOTCH.index("*Step")], "*Network, name=Net, file=Net.safetensors\n"
)


def reaction_error(results, notch):
    exact = notch["monolithic"].history["Top.RF2"]
    return np.abs(results.history["Top.RF2"] - exact).max() / exact.max()


@pytest.fixture
def trained(notch):
    shutil.copytree(notch["ifenn"].folder, "out")
    shutil.copy("out/Net.safetensors", ".")


def test_the_network_takes_over_at_the_onset_of_damage(notch):
    history, fem = notch["ifenn"].history, notch["monolithic"].history
    assert ((history["solver"] == "ifenn") == (fem["max_damage"] > 0)).all()
    assert (np.isfinite(history["network_error"]) == (fem["max_damage"] > 0)).all()
    assert 0 < reaction_error(notch["ifenn"], notch) < 0.03
    assert (
        len(notch["ifenn"].network_table("errors")["rse"]) == 40
        and len(notch["ifenn"].network_table("loss")["loss"]) == 12
    )


@pytest.mark.parametrize("preset", ["tuned", "paper"])
@pytest.mark.parametrize("newton", ["full", "modified"])
def test_a_rerun_with_other_solver_settings_trains_nothing(trained, notch, newton, preset):
    results = run(edited(NOTCH, "start=<start>", f"preset={preset}"), solver="ifenn", newton=newton)
    assert results.summary["seconds"]["training"] == results.summary["seconds"]["training_runs"] == 0
    assert results.history["Top.RF2"] == approx(notch["ifenn"].history["Top.RF2"], abs=1e-5)


def test_only_the_changed_stages_run_again(trained):
    run(NOTCH)
    assert run(NOTCH, solver="ifenn", h=2).summary["seconds"]["training"] == 0
    seconds = run(NOTCH, solver="ifenn", epochs=1).summary["seconds"]
    assert seconds["training"] > 0 and seconds["training_runs"] == 0
    assert run(NOTCH, solver="ifenn", epochs=1, pull=0.004).summary["seconds"]["training_runs"] > 0


def test_the_same_seed_gives_the_same_network():
    def train(deck, **options):
        results = ifsim.run(write(deck), {"epochs": 1}, output="out", train_only=True, **options)
        assert results.summary["seconds"]["training"] > 0 and not Path("out/history.csv").exists()
        return Path("out/Net.safetensors").read_bytes()

    assert train(NOTCH) == train(NOTCH, retrain=True) != train(edited(NOTCH, "*Training, ", "*Training, seed=1, "))


def test_start_and_a_following_fem_step(trained):
    history = run(
        LOADING + "*Step\n*Static\n*Solver\n*Boundary\nTop, 2, 2, 0\n*End Step\n", solver="ifenn", start=3, guard=0.9
    ).history
    assert history["solver"].tolist() == ["monolithic"] * 2 + ["ifenn"] * 38 + ["monolithic"]


def test_the_guard_catches_a_bad_network(notch):
    deck = edited(NOTCH, "*Training, ", "*Training, batch=0, ")
    results = run(deck, solver="ifenn", epochs=1)
    assert (
        results.summary["handed_over"]
        and reaction_error(results, notch) < 1e-5
        and np.nanmax(results.history["network_error"]) > 0.25
    )
    assert "guard" in results.summary["warnings"][0] and "guard" in Path("out/job.log").read_text()
    unguarded = run(deck, solver="ifenn", epochs=1, guard="none")
    assert not unguarded.summary["handed_over"] and "curve may be wrong" in unguarded.summary["warnings"][0]


def test_a_bias_that_passes_the_guard_gets_a_warning(notch):
    biased = run(edited(NOTCH, "h = 8", "pull = 0.0039"), solver="ifenn")
    assert reaction_error(biased, notch) > 0.02 and "curve may be wrong" in biased.summary["warnings"][0]
    same = run(edited(NOTCH, 'h = 8\nelement = "CPE8"', ""), solver="ifenn")
    assert reaction_error(same, notch) < 0.005 and not same.summary["warnings"]


def test_a_failed_iteration_hands_over_or_stops(trained, monkeypatch):
    monkeypatch.setattr(
        "ifsim.network.streaming.Stream.at_points", lambda *_: lambda strain: (np.random.rand(len(strain)), 0 * strain)
    )
    assert run(LOADING, solver="ifenn").summary["handed_over"]
    stopped = run(LOADING, solver="ifenn", guard="none")
    assert stopped.status == "stopped" and "guard=" in stopped.summary["reason"]


def test_a_stored_network_runs_without_torch(trained, notch):
    script = (
        "import sys, ifsim; ifsim.run('job.inp', {'solver': 'ifenn'}, output='again'); sys.exit('torch' in sys.modules)"
    )
    write(LOADING)
    subprocess.run([sys.executable, "-c", script], check=True)
    assert ifsim.read("again").history["Top.RF2"] == approx(notch["ifenn"].history["Top.RF2"])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("increment = 0.025", "increment = 0.05", "time grid is 40 increments"),
        ("length = 4", "length = 5", "is 8, the job's is 12.5"),
        ("*Nonlocal", "*Equivalent Strain, type=rankine\n*Nonlocal", "equivalent strain is mazars"),
        ("add, 0, 0", "add, -8, 0", "domain"),
        ("add, 0, 0, 40, 40", "add, 0, 0, 40, 40\ncut, 12, 12, 28, 28", "domain"),
    ],
)
def test_a_network_that_does_not_fit_is_refused(trained, old, new, words):
    with pytest.raises(DeckError, match=words):
        run(edited(LOADING, old, new), solver="ifenn")


@pytest.mark.parametrize("spoil", ["truncated", "flipped", "foreign", "pickle", "missing"])
def test_a_bad_network_file_is_refused_and_kept(trained, spoil):
    path = Path("Net.safetensors")
    good = path.read_bytes()
    {
        "truncated": lambda: path.write_bytes(good[:-100]),
        "flipped": lambda: path.write_bytes(good[:-1] + bytes([good[-1] ^ 1])),
        "foreign": lambda: save_file({"weight": np.ones(3)}, path),
        "pickle": lambda: torch.save({"weight": torch.ones(3)}, path),
        "missing": path.unlink,
    }[spoil]()
    for deck in [LOADING] + [edited(NOTCH, "name=Net", "name=Net, file=Net.safetensors")] * (spoil != "missing"):
        with pytest.raises(DeckError, match=r"job.inp:\d+: .*Net.safetensors"):
            run(deck, solver="ifenn")


@pytest.mark.parametrize(
    "lines",
    [
        "*Scaling, type=varying",
        "*Scaling, type=minmax",
        "*Loss, physics=0.1, laplacian=stored",
        pytest.param("*Loss, physics=0.05, laplacian=automatic", marks=pytest.mark.slow),
        "*Loss, data=0, physics=1, laplacian=weak",
        "*Training Run\nh = 4\n*Tcn, dropout=0.01",
    ],
)
def test_other_recipes_carry_the_analysis(lines, notch):
    results = run(edited(NOTCH, "*Training, ", f"{lines}\n*Training, "), solver="ifenn", epochs=5)
    assert results.history["solver"][-1] == "ifenn" and reaction_error(results, notch) < 0.04


def test_the_weak_loss_never_sees_a_label(trained):
    from ifsim.deck.build import read_deck
    from ifsim.jobs.preparation import Preparation, Shelf
    from ifsim.network.training import Training

    plan = read_deck(
        write(edited(NOTCH, "*Training, ", "*Loss, data=0, physics=1\n*Training, ")), {"solver": "ifenn", "epochs": 1}
    ).network
    identities = []
    for spoiled in (False, True):
        runs, signature = Preparation(plan, Shelf(Path("out"))).data()
        runs[0].nonlocal_strain = runs[0].nonlocal_strain[:, ::-1] if spoiled else runs[0].nonlocal_strain
        identities.append(Training(plan.recipe, runs, signature).run(lambda *_: None).identity)
    assert identities[0] == identities[1]


def test_the_published_recipe_goes_on_with_lbfgs():
    deck = edited(
        NOTCH,
        "name=Net",
        "name=Net, preset=paper",
        "*Training, ",
        "*Loss, data=0.9, physics=0.1\n*Training, lbfgs=25, ",
    )
    loss = ifsim.run(write(deck), train_only=True).network_table("loss")
    assert (
        loss["optimiser"].tolist() == ["adam"] * 12 + ["lbfgs"]
        and loss["loss"][-1] < 0.7 * loss["loss"][-2] < loss["loss"][0]
    )


@pytest.mark.parametrize(("batch", "count"), [(96, 1), (4096, 2)])
def test_only_large_batches_are_shared_between_threads(batch, count, monkeypatch):
    seen, before = set(), torch.get_num_threads()
    monkeypatch.setattr("ifsim.network.optimiser.RotatedAdam.step", lambda _: seen.add(torch.get_num_threads()))
    deck = write(edited(NOTCH, "*Training, ", f"*Training, batch={batch}, "))
    ifsim.run(deck, {"epochs": 1}, threads=2, train_only=True)
    assert seen == {count} and torch.get_num_threads() == before


def test_auto_takes_a_gpu_if_there_is_one(monkeypatch):
    from ifsim.network.training import device_for

    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    assert device_for("auto").type == "cuda" and device_for("cpu").type == "cpu"


@pytest.mark.slow
def test_a_killed_search_goes_on_and_keeps_the_best():
    write(
        edited(
            NOTCH, "*Training, ", "*Search, trials=9\nfilters, 1, 8\nlearning rate, 1e-5, 1e-2\n*Training, batch=512, "
        )
    )
    arguments = ["job.inp", "--train-only", "--set", "epochs=4", "-o", "out"]
    process = start(*arguments)
    wait_until(lambda: rows_in("out/Net_search.csv") >= 2, process)
    process.kill()
    process.wait()
    before = Path("out/Net_search.csv").read_text()
    assert command(*arguments).returncode == 0 and Path("out/Net_search.csv").read_text().startswith(before)
    table = ifsim.read("out").network_table("search")
    assert table["trial"].tolist() == list(range(1, 10)) and "pruned" in table["status"]
    best = np.where(table["status"] == "completed", table["validation_error"], np.inf).argmin()
    assert Network.load(Path("out/Net.safetensors")).recipe.learning_rate == table["learning_rate"][best]
