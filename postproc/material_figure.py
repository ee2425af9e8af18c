"""The picture of a material's tests."""

import numpy as np
from matplotlib.figure import Figure

from ifsim.arrays import Array
from ifsim.postproc.charts import Curves

# Over its smallest radius: an envelope that is open shows no further.
_FARTHEST = 60


def material_figure(title: str, curves: Curves, envelope: Array) -> Figure:
    figure = Figure(figsize=(9.6, 7.2), layout="constrained")
    figure.suptitle(title)
    *panels, last = figure.subplots(2, 2).ravel()
    for axes, (name, (strain, stress)) in zip(panels, curves.items()):
        axes.plot(strain, stress)
        extreme = f": {stress[np.abs(stress).argmax()]:.4g} at most" * (name != "cycle")
        axes.set(title=name + extreme, xlabel="strain", ylabel="stress")
    radii = np.hypot(*envelope.T)
    if np.isfinite(radii).any():
        shown = np.where((radii <= _FARTHEST * np.nanmin(radii))[:, None], envelope, np.nan)
        last.plot(*np.vstack([shown, shown[:1]]).T)
        last.set_aspect("equal", "datalim")
    else:
        last.text(0.5, 0.5, "nothing fails", ha="center", transform=last.transAxes)
    last.set(title="biaxial envelope", xlabel="stress 1", ylabel="stress 2")
    for axes in (*panels, last):
        axes.grid(True)
        axes.locator_params(nbins=6)
        axes.set_axisbelow(True)
        axes.axhline(0, color="#5b6570", linewidth=0.6)
        axes.axvline(0, color="#5b6570", linewidth=0.6)
    return figure
