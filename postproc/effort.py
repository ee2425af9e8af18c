"""The sections of a report on what a job cost: its network, and where the time went."""

import numpy as np

from ifsim.postproc.charts import chart
from ifsim.postproc.markup import columns_of, figure_of, side_by_side
from ifsim.postproc.results import Results

_STAGES = {
    "fit": "the runs of the fit",
    "training_runs": "coarse runs",
    "training": "training",
    "analysis": "analysis",
    "output": "writing results",
    "checkpoints": "checkpoints",
}


def network(results: Results) -> str:
    figures = []
    if loss := results.network_table("loss"):
        figures.append(
            figure_of(
                chart({"loss": (loss["iteration"], loss["loss"])}, "epoch", "loss", log=True), "The training loss."
            )
        )
    if errors := results.network_table("errors"):
        relative = chart(
            {"error": (errors["increment"], 100 * errors["relative_error"])}, "increment", "error, %", log=True
        )
        figures.append(figure_of(relative, "The error of the nonlocal strain on the training data."))
        peaks = {"network": errors["max_nonlocal_strain"], "coarse run": errors["true_max_nonlocal_strain"]}
        largest = chart(
            {name: (errors["increment"], values) for name, values in peaks.items()},
            "increment",
            "largest nonlocal strain",
        )
        figures.append(figure_of(largest, "The largest nonlocal strain on the training data."))
    if results.has_history and np.isfinite(error := results.history["network_error"]).any():
        count, guards = (
            np.arange(1, len(error) + 1),
            [s["guard"] for s in results.description["steps"] if s["solver"] == "ifenn" and s["guard"]],
        )
        curves = {"network_error": (count, error)} | ({"guard": (count, 0 * count + guards[0])} if guards else {})
        figures.append(
            figure_of(
                chart(curves, "increment", "network_error"),
                "The network against the exact nonlocal strain on this mesh.",
            )
        )
    if results.has_history and np.isfinite(estimate := results.history.get("estimated_error", np.nan)).any():
        count = np.arange(1, len(results.history["time"]) + 1)
        allowed = max(step.get("accuracy") or 0 for step in results.description["steps"])
        curves = {"estimated": (count, 100 * estimate), "accuracy": (count, 0 * count + 100 * allowed)}
        caption = "How far the load is from FEM's on this mesh. FEM solved the increments that have no value."
        figures.insert(0, figure_of(chart(curves, "increment", "error, % of the peak"), caption))
    search = results.network_table("search")
    return side_by_side(figures) + (columns_of(search) if search else "")


def timing(results: Results) -> str:
    summary = results.summary
    if not summary:
        return ""
    total, seconds = (
        summary["seconds"]["total"],
        {label: summary["seconds"].get(name, 0.0) for name, label in _STAGES.items()},
    )
    seconds["start-up and the deck"] = max(total - sum(seconds.values()), 0.0)
    bars = "".join(
        f'<span>{label}</span><div><i style="width:{100 * spent / total:.1f}%"></i></div><span>{spent:.2f} s</span>'
        for label, spent in seconds.items()
        if spent > 0
    )
    effort = f"{summary['iterations']:,} iterations and {summary['factorisations']:,} factorisations"
    return (
        f'<div class="bars">{bars}</div><p>{total:.1f} s in all, with {effort}, '
        f"in {summary['peak_memory_mb']:,.0f} MB of memory.</p>"
    )
