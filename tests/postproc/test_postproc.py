import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import NOTCH, PLATE, block_deck, distort, edited, run, write
from PIL import Image
from pytest import approx

import ifsim
from ifsim.cli import main


def printed(capsys, *arguments):
    assert main(list(map(str, arguments))) == 0
    return capsys.readouterr().out


def test_compare_gives_known_errors(capsys):
    run(PLATE, "a", pull=0.0021)
    run(edited(PLATE, "*Static", "*Static, direct\n0.25, 1"), "b")
    figures = json.loads(printed(capsys, "compare", "a", "b", "--json"))
    assert figures["reaction_error"] == approx(5) and figures["damage_error"] == 0 and figures["time_ratio"] > 0
    assert "reaction" in printed(capsys, "compare", "a", "b")


def test_compare_on_one_mesh(capsys, notch):
    figures = json.loads(printed(capsys, "compare", notch["ifenn"].folder, notch["monolithic"].folder, "--json"))
    ours, exact = (notch[solver].frame().point_data for solver in ("ifenn", "monolithic"))
    assert figures["damage_error"] == approx(
        100 * np.linalg.norm(ours["DAMAGE"] - exact["DAMAGE"]) / np.linalg.norm(exact["DAMAGE"])
    )
    assert figures["rse"][-1]["rse"] == approx(np.linalg.norm(ours["NONLOCAL_STRAIN"] / exact["NONLOCAL_STRAIN"] - 1))
    assert figures["same_mesh"] and len(figures["rse"]) == 40


def test_errors_across_meshes_fall_with_the_element_size(capsys):
    for h in (4, 2, 1):
        run(NOTCH, f"h{h}", h=h, increment=0.1)
    coarse, fine = (json.loads(printed(capsys, "compare", name, "h1", "--json")) for name in ("h4", "h2"))
    assert not fine["same_mesh"] and all(
        0 < fine[name] < 0.6 * coarse[name] for name in ("reaction_error", "damage_error")
    )


@pytest.mark.parametrize("element", ["CPS3", "CPS4", "CPS6", "CPS8", "C3D4", "C3D10", "C3D8", "C3D20"])
def test_probes_interpolate_exactly(capsys, element):
    from ifsim.deck.build import read_deck
    from ifsim.jobs.job import run_job
    from ifsim.jobs.options import Options
    from ifsim.output.console import Console

    sets = "".join(
        f'*Nset, nset={name}, where="{where}"\n'
        for name, where in {"A": "y=0", "B": "y=1", "C": "x=1", "D": "z=0"}.items()
    )
    deck = read_deck(
        write(
            block_deck(
                element, 0.5, step=f"*Static, direct\n0.5, 1\n{sets}*Boundary\nA, 2\nC, 1\nD, 3\nB, 2, 2, 0.01\n"
            )
        ),
        {},
    )
    distort(deck.model)
    run_job(deck, Path("out"), Options(), Console(quiet=True))
    z = ",0.61" * element.startswith("C3D")
    history = np.genfromtxt(
        printed(capsys, "probe", "out", "--field", "U", "--point", f"1.3,0.7{z}").splitlines(),
        delimiter=",",
        names=True,
    )
    assert history["U2"] == approx([0.0035, 0.007], rel=1e-8) and history["time"].tolist() == [0.5, 1]
    text = printed(capsys, "probe", "out", "--field", "u2", "--line", f"-1,-2{z}:2,1{z}", "--samples", 31)
    profile = np.genfromtxt(text.splitlines(), delimiter=",", names=True)
    assert np.isnan(profile["U2"][:20]).all() and profile["U2"][20:] == approx(0.01 * profile["y"][20:], abs=1e-10)


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.PDF", b"%PDF")])
@pytest.mark.parametrize("options", [[], ["-x", "top.u2", "-y", "dissipation"], ["--field", "S_YY", "--time", "0.5"]])
def test_plots(capsys, notch, name, start, options):
    folders = [results.folder for results in notch.values()][: 1 if "--field" in options else 2]
    printed(capsys, "plot", *folders, "-o", name, *options)
    assert Path(name).read_bytes().startswith(start)


def test_a_contour_shows_the_crack_where_it_is(capsys, notch):
    printed(capsys, "plot", notch["monolithic"].folder, "--field", "DAMAGE", "-o", "crack.png")
    pixels = np.array(Image.open("crack.png").convert("RGB")).astype(int)[:, :800]
    rows = np.nonzero((pixels[..., 2] > pixels[..., 1] + 50) & (pixels[..., 1] < 80))[0]
    assert len(rows) > 2000 and rows.mean() > 0.7 * len(pixels)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["report", "nowhere"], "does not exist"),
        (["report", "."], "holds no ifsim results"),
        (["plot", "out", "-y", "Right.RF7"], "did you mean Right.RF"),
        (["plot", "out", "-y", "solver"], "holds text"),
        (["plot", "out", "-o", "a.gif"], "must end in"),
        (["probe", "out", "--field", "DAMAG", "--point", "1,1"], "did you mean DAMAGE?"),
        (["probe", "out", "--field", "U", "--point", "-5,1"], "outside the mesh"),
        (["probe", "out", "--field", "U", "--point", "1"], "no point"),
        (["probe", "out", "--field", "U", "--line", "1,1"], "colon"),
    ],
)
def test_wrong_calls(capsys, arguments, words):
    run(PLATE)
    assert main(arguments) == 2 and words in capsys.readouterr().err


def test_a_later_format_is_refused(capsys):
    run(PLATE)
    write(Path("out/summary.json").read_text().replace('"format": 1', '"format": 99'), "out/summary.json")
    assert main(["report", "out"]) == 2 and "upgrade ifsim" in capsys.readouterr().err


@pytest.mark.parametrize("element", ["CPS6", "C3D10", "C3D8"])
def test_the_report_of_an_unfinished_job(capsys, element):
    run(
        block_deck(
            element, 0.5, step='*Static\n*Nset, nset=A, where="y = 0"\n*Boundary\nA, PINNED\n*Cload\nAll, 1, 1\n'
        )
    )
    Path("out/summary.json").unlink()
    printed(capsys, "report", "out")
    assert (
        "still running" in Path("out/report.html").read_text() and 'id="slider"' in Path("out/report.html").read_text()
    )


def test_the_report_in_a_browser(capsys, notch):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    heading = "<script>alert(1)</script> $x^$ & co"
    shutil.copytree(notch["ifenn"].folder, "out")
    ifsim.run(write(edited(NOTCH, "Notch", heading, "Top", "T<.b>$\\x$")), {"solver": "ifenn"}, output="out")
    printed(capsys, "report", "out")
    errors, requests = [], []
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
        page = playwright.chromium.launch(executable_path=browser, args=flags).new_page()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda message: errors.append(message))
        page.on("request", lambda request: requests.append(request.url))
        address = Path("out/report.html").resolve().as_uri()
        page.goto(address)
        assert page.inner_text("h1") == heading and "Network" in page.locator("h2").all_inner_texts()
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        last = page.locator("#frames").screenshot()
        page.locator("#slider").fill("0")
        assert page.locator("#frames").screenshot() != last
    assert not errors and [url for url in requests if not url.startswith("data:")] == [address]
