"""*Refine against the uniform fine mesh. Times are those of the whole process."""

from harness import ROOT, Bench, Timed, curve_gap

_PANEL, _PRISM = (ROOT / "decks" / name / f"{name}.inp" for name in ("curved_crack", "twisted_prism"))


def _against(run: Timed, uniform: Timed) -> str:
    return (
        f"{run['nodes']:,} nodes, {run['nodes'] / uniform['nodes']:.3f} of the uniform mesh's, after "
        f"{run['refinements']} batches; {uniform.seconds / run.seconds:.1f}×: {run.seconds:.0f} s against "
        f"{uniform.seconds:.0f} s; {run['peak_memory_mb']:.0f} MB against {uniform['peak_memory_mb']:.0f}"
    )


def curved_crack(bench: Bench) -> None:
    for length in (10, 5):
        for model in ("Gradient", "Phase"):
            run = bench.run(_PANEL, "refined", repeats=2, model=model, length=length)
            uniform = bench.run(_PANEL, "uniform", model=model, length=length, h=length / 4)
            gap = curve_gap(run.results.curve, uniform.results.curve)
            bench.row(f"Curved crack, {model}, length {length}", f"curves {gap:.2%} apart; {_against(run, uniform)}")
            bench.require(gap < 0.01 and not run["warnings"], "the refined panel's curve")


def twisted_prism(bench: Bench) -> None:
    run, uniform = bench.run(_PRISM, "refined"), bench.run(_PRISM, "uniform", h=2.5)
    load, gap = run.results.curve["load"], curve_gap(run.results.curve, uniform.results.curve)
    bench.row(
        f"Twisted prism, down to {load[-1] / load.max():.0%} of the peak",
        f"peaks {run['peak_load'] / uniform['peak_load'] - 1:+.2%} and curves {gap:.2%} apart; "
        f"{_against(run, uniform)}",
    )
    bench.require(load[-1] <= 0.5 * load.max() and gap < 0.02, "the refined prism's curve")
