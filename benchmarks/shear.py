"""Tested beams and slabs against their predictions, and against Eurocode 2's. `beams` draws docs/validation.png."""

import numpy as np
from harness import ROOT, Bench

_BEAMS, _SLABS = (ROOT / "decks" / "validation" / f"{name}.inp" for name in ("shear_beams", "punching_slabs"))
_PICTURE = ROOT / "docs" / "validation.png"
# Every sixth of the table.
_HALVED = slice(0, None, 6)


def _eurocode(d: np.ndarray, ratio: np.ndarray, fc: np.ndarray) -> np.ndarray:
    """The shear stress, with mean values and no safety factor."""
    return 0.18 * np.minimum(1 + np.sqrt(200 / d), 2) * (100 * np.minimum(ratio, 0.02) * fc) ** (1 / 3)


def by_eurocode(table: dict) -> np.ndarray:
    d = table["d"]
    if "column" in table:
        return _eurocode(d, table["percent"] / 100, table["fc"]) * np.pi * (table["column"] + 4 * d) * d
    return _eurocode(d, table["bars"] / (table["b"] * d), table["fc"]) * table["b"] * d


def described(table: dict, predicted: np.ndarray) -> str:
    """Of test over prediction. The trends are the exponents of a power law that is fitted to it."""
    ratios, d = table["test"] / predicted, table["d"]
    words = f"{ratios.mean():.2f}, {ratios.std(ddof=1) / ratios.mean():.1%}; {ratios.min():.2f} to {ratios.max():.2f}"
    if "column" in table:
        return f"{words}; each: {', '.join(f'{ratio:.2f}' for ratio in ratios)}"
    causes = np.log([d, table["a"] / d, table["bars"] / (table["b"] * d), table["fc"]])
    trends = np.linalg.lstsq(np.vstack([causes, np.ones(len(d))]).T, np.log(ratios))[0][:4]
    deep, unseen = d > np.median(d), ratios[1::2]
    return (
        f"{words}; shallow {ratios[~deep].mean():.2f}, deep {ratios[deep].mean():.2f}; every second "
        f"{unseen.mean():.2f}, {unseen.std(ddof=1) / unseen.mean():.1%}; trends in d, a/d, ρ, fc {trends.round(2)}"
    )


def draw(*tables: dict) -> None:
    from matplotlib.figure import Figure

    from ifsim.postproc.commands import drawing

    with drawing():
        figure = Figure(figsize=(9.6, 4.6), layout="constrained")
        ends, ticks = np.array([15, 1400]), [20, 50, 100, 200, 500, 1000]
        for axes, title in zip(figure.subplots(1, 2, sharey=True), ("ifsim", "Eurocode 2")):
            axes.fill_between(ends, ends / 1.2, ends * 1.2, color="#eef1f4", label="within a factor of 1.2")
            axes.plot(ends, ends, color="#5b6570", linewidth=0.8)
            for table, name, marker in zip(tables, ("beams", "slabs"), "os"):
                predicted = table["capacity"] if title == "ifsim" else by_eurocode(table)
                ratios = table["test"] / predicted
                label = (
                    f"{len(ratios)} {name}: mean {ratios.mean():.2f}, scatter {ratios.std(ddof=1) / ratios.mean():.1%}"
                )
                axes.plot(predicted / 1e3, table["test"] / 1e3, marker, markersize=5, alpha=0.85, label=label)
            axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends, title=title, xlabel="prediction, kN")
            axes.set_xticks(ticks, map(str, ticks))
            axes.set_yticks(ticks, map(str, ticks))
            axes.text(0.97, 0.04, "unsafe", transform=axes.transAxes, ha="right")
            axes.legend(loc="upper left")
        figure.axes[0].set_ylabel("test, kN")
        figure.savefig(_PICTURE, dpi=110)


def beams(bench: Bench) -> None:
    tables = [bench.run(deck, "out").results.study for deck in (_BEAMS, _SLABS)]
    for table, name in zip(tables, ("beams", "slabs")):
        bench.require(np.isfinite(table["capacity"]).all(), f"the failure of the {name}")
        bench.row(f"The {name}", described(table, table["capacity"]))
        bench.row("by Eurocode 2", described(table, by_eurocode(table)))
        seconds = table["seconds_total"]
        bench.row("seconds for one, on one core", f"median {np.median(seconds):.0f}, at most {seconds.max():.0f}")
    draw(*tables)


def by_plasticity(bench: Bench) -> None:
    """As a grade with no aggregate has it."""
    deck = bench.deck(_BEAMS, " aggregate=16,", "", ", model=<model>", "", "-0.004", "-0.0025")
    table = bench.run(deck, "out").results.study
    bench.row("With plasticity", described(table, table["largest_load"]))


def meshes(bench: Bench) -> None:
    head, rows = _BEAMS.read_text().split("test) =\n")
    (deck := bench.folder / "five.inp").write_text(f"{head}test) =\n" + "\n".join(rows.splitlines()[_HALVED]))
    coarse, fine = (bench.run(deck, "out", divisions=count).results.study["capacity"] for count in (12, 24))
    bench.row("Halving the mesh of five beams", ", ".join(f"{change:+.1%}" for change in fine / coarse - 1))
    table = bench.run(_BEAMS, "out", divisions=6).results.study
    bench.row("With 6 elements over d", described(table, table["largest_load"]))
