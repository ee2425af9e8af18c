import csv
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import meshio
import numpy as np
import pytest
from helpers import (
    NOTCH,
    PLANE,
    PLATE,
    SOLID,
    block_deck,
    command,
    edited,
    needs_posix,
    rows_in,
    run,
    start,
    wait_until,
    write,
)
from pytest import approx

import ifsim
from ifsim.errors import InputError
from ifsim.output.folder import Folder

PARAVIEW = ["/usr/bin/python3", "-c"]


def snapshot(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_the_arrays_of_a_frame():
    shear = "1, 1, 2\n2, 1, 2\n3, 1, 2\n" + "".join(f"{node}, 1, 1, 0.01\n{node}, 2\n" for node in (4, 5, 6))
    frame = run(edited(PLATE, "Left, 1\n1, 2\nRight, 1, 1, <pull>\n", shear, "2, 2, 3, 6, 5", "70, 2, 3, 6, 5")).frame()
    points, cells = frame.point_data, frame.cell_data
    assert np.allclose(points["E"], [0, 0, 0, 5e-4, 0, 0]) and np.allclose(points["S"], [0, 0, 0, 12.5, 0, 0])
    assert points["MISES"] == approx(np.full(6, 12.5 * 3**0.5)) and points["RF"][3:, 0].sum() == approx(500)
    assert points["U"][5].tolist() == [0.01, 0, 0] and points["NODE_ID"].tolist() == [1, 2, 3, 4, 5, 6]
    assert cells["ELEMENT_ID"].tolist() == [1, 70] and cells["EQUIVALENT_STRAIN"] == approx([5e-4] * 2)
    assert np.array_equal(meshio.read(frame.path).point_data["S"], points["S"])


def test_history_summary_and_model(notch):
    results = notch["monolithic"]
    header = "step increment time load_factor solver iterations seconds max_damage damage_norm max_nonlocal_strain "
    header += (
        "nonlocal_strain_norm external_work dissipation network_error Ligament.RF1 Ligament.RF2 Ligament.U1 Ligament.U2"
    )
    assert list(results.history)[:18] == header.split() and list(results.iterations) == [
        "step",
        "increment",
        "iteration",
        "r_u",
        "r_R",
    ]
    summary = results.summary
    assert [summary[name] for name in ("format", "status", "nodes", "elements", "increments")] == [
        1,
        "completed",
        121,
        100,
        40,
    ]
    assert summary["seconds"]["total"] > summary["seconds"]["analysis"] > 0 and summary["peak_memory_mb"] > 10
    load = results.history["Top.RF2"]
    assert summary["largest"]["load"] == approx(load[-1]) and load[-1] == load.max() and summary["peak_load"] is None
    model, damage = results.model.point_data, results.frame().point_data["DAMAGE"]
    assert model["NSET_Top"].sum() == 11 and model["SUPPORT"].sum() == 19 and model["PRESCRIBED_U"].max() == 0.0042
    assert damage.min() == 0 and 0.5 < damage.max() <= 1
    assert "default for *Nonlocal: type=gradient" in (results.folder / "job.log").read_text()


@pytest.mark.parametrize(
    ("request_", "frames"),
    [("", 50), ("frequency=0", 1), ("frequency=30", 4), ("number interval=4", 4), ("time interval=0.4", 3)],
)
def test_frames_follow_the_request(request_, frames):
    results = run(edited(NOTCH, "*End Step", f"*Output, field, {request_}\n*End Step"), increment=0.01, pull=1e-4)
    assert len(results.times) == frames and results.times[-1] == 1


def test_a_rerun_replaces_its_own_files_and_no_other():
    run(NOTCH)
    write("mine", "out/frames/notes.vtu")
    before = snapshot("out")
    assert (
        command(write(edited(NOTCH, "*Elastic", "*Elastik")), "-o", "out").returncode == 2 and snapshot("out") == before
    )
    ifsim.run(write(PLATE, "other.inp"), output="out")
    assert sorted(os.listdir("out/frames")) == ["frame_000001.vtu", "notes.vtu"] and not Path("out/job.pvd").exists()


def test_a_foreign_file_is_never_replaced_or_removed():
    write("mine", "out/model.vtu")
    with pytest.raises(InputError, match="not written by ifsim"):
        run(PLATE)
    write("../job.inp\n..\n.\n", "second/.ifsim-files")
    run(PLATE, "second")
    assert Path("out/model.vtu").read_text() == "mine" and Path("job.inp").exists()


def test_two_jobs_cannot_share_a_folder():
    with Folder(Path("out")):
        done = command(write(PLATE), "-o", "out")
    assert done.returncode == 2 and "already running" in done.stderr


def test_a_folder_that_cannot_be_made():
    done = command(write(PLATE), "-o", "job.inp/out")
    assert done.returncode == 2 and "cannot write the results folder" in done.stderr


@needs_posix
def test_a_full_disk_leaves_readable_results_that_resume():
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (90_000, 90_000))

    whole = run(NOTCH, "whole", increment=0.0025)
    done = command("job.inp", "-o", "out", "--set", "increment=0.0025", preexec_fn=limit)
    assert done.returncode == 1 and "cannot write out/history.csv" in done.stderr and "Traceback" not in done.stderr
    kept = ifsim.read("out")
    assert kept.status == "stopped" and 100 < len(kept.history["time"]) < 400 and kept.frame().time > 0
    assert ifsim.run("job.inp", {"increment": 0.0025}, output="out", resume=True).history["Top.RF2"] == approx(
        whole.history["Top.RF2"]
    )


def test_a_running_job_can_be_read():
    process = start(write(NOTCH), "-o", "out", "--set", "increment=1e-4")
    try:
        wait_until(lambda: rows_in("out/history.csv") > 450, process)
        results = ifsim.read("out")
        assert results.status == "unfinished" and results.frame().time >= 0.02 and len(results.history["time"]) > 450
    finally:
        process.kill()
        process.wait()


def test_a_set_named_like_a_formula_stays_text():
    results = run(edited(PLATE, "nset=Right", 'nset="=1+1"', "Right, 1", '"=1+1", 1'))
    assert "'=1+1.RF1" in next(csv.reader(Path("out/history.csv").read_text().splitlines()))
    assert results.history["=1+1.RF1"] == approx([60])


def test_paraview_opens_every_element_type_after_a_move():
    if (
        not Path(PARAVIEW[0]).exists()
        or subprocess.run([*PARAVIEW, "import paraview.simple"], capture_output=True).returncode
    ):
        pytest.skip("ParaView is not installed")
    step = (
        '*Static, direct\n0.4, 1\n*Nset, nset=A, where="y = 0"\n*Nset, nset="B <&>", where="y = 1"\n*Boundary\nA, '
        'PINNED\n"B <&>", 2, 2, 0.25\n'
    )
    for element in (*PLANE, *SOLID):
        ifsim.run(write(block_deck(element, 0.5, step=step), "Prüfung & <test>.inp"), output="first")
        shutil.move("first", f"moved {element}")
    script = """
import glob, json
from paraview.simple import *
from vtkmodules.vtkCommonCore import vtkVersion
old = (vtkVersion.GetVTKMajorVersion(), vtkVersion.GetVTKMinorVersion()) < (9, 7)
for path in sorted(glob.glob("moved*/*.pvd")):
    reader = OpenDataFile(path)
    warped = WarpByVector(Input=reader, Vectors=["POINTS", "U"])
    warped.UpdatePipeline(1.0)
    data = servermanager.Fetch(warped)
    size = servermanager.Fetch(IntegrateVariables(Input=reader)).GetCellData()
    sets = OpenDataFile(path.rsplit("/", 1)[0] + "/model.vtu").PointData.keys()
    volume = (size.GetArray("Volume") or size.GetArray("Area")).GetValue(0)
    volume *= -1 if old and data.GetCellType(0) in (13, 26) else 1  # VTK 9.7 has turned its wedges round.
    tensor = data.GetPointData().GetTensors().GetName()
    print(json.dumps([list(reader.TimestepValues), data.GetBounds()[3], tensor, volume, "NSET_B <&>" in sets]))
"""
    done = subprocess.run([*PARAVIEW, script], capture_output=True, text=True, check=True)
    assert [json.loads(line) for line in done.stdout.splitlines()] == [
        [[0.4, 0.8, 1], approx(1.25), "S", approx(1), True]
    ] * len([*PLANE, *SOLID])


def test_a_folder_copied_without_hidden_files_is_still_ours():
    run(NOTCH)
    shutil.copytree("out", "copy", ignore=shutil.ignore_patterns(".*"))
    assert run(PLATE, "copy").status == "completed" and os.listdir("copy/frames") == ["frame_000001.vtu"]


@pytest.mark.parametrize("threads", ["1", "2"])
def test_a_frame_that_cannot_be_written_stops_the_job_and_is_not_listed(threads):
    """With a second thread, frames are written beside the analysis."""
    whole = run(NOTCH, "whole")
    names = sorted(path.name for path in Path("whole/frames").iterdir())
    for failing in (3, len(names) - 1):
        blocker = Path(f"out{failing}", "frames", names[failing])
        blocker.mkdir(parents=True)
        done = command("job.inp", "-o", f"out{failing}", "--threads", threads)
        assert done.returncode and names[failing] in done.stderr and "Traceback" not in done.stderr
        assert re.findall(r"frame_\d+.vtu", Path(f"out{failing}/job.pvd").read_text()) == names[:failing]
    assert command("job.inp", "-o", "out", "--threads", threads).returncode == 0
    assert ifsim.read("out").summary["increments"] == whole.summary["increments"]
    for name in names:
        assert Path("out/frames", name).read_bytes() == Path("whole/frames", name).read_bytes()


def test_every_summary_and_log_names_the_version():
    interpolating = edited(NOTCH, "name=Net", "name=Net, preset=interpolation", "*Training, adam=<epochs>\n", "")
    run(interpolating + "*Study\nh = 8\n", solver="ifenn", anchor="yes")
    summaries, logs = (sorted(Path("out").rglob(pattern)) for pattern in ("summary.json", "*.log"))
    assert [json.loads(path.read_text())["version"] for path in summaries] == [ifsim.__version__] * 3
    assert [path.read_text().split(":")[0] for path in logs] == [f"ifsim {ifsim.__version__}"] * 3
