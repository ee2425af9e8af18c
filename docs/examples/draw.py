"""Runs the example decks and draws each one's last frame beside its curve: `python docs/examples/draw.py [NAME...]`."""

import io
import sys
import tempfile
from itertools import accumulate
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import ifsim
from ifsim.postproc.charts import chart, load_chart
from ifsim.postproc.over_time import tendon_forces, time_chart
from ifsim.postproc.pictures import View, contour_figure
from ifsim.postproc.structure import Sway, moment_diagram

HERE = Path(__file__).resolve().parent
# By deck: the field that is drawn. A bar is too thin to show one.
EXAMPLES = {
    "notched_plate": "CRACK_WIDTH",
    "reinforced_beam": "CRACK_WIDTH",
    "post_tensioned_beam": "S11",
    "wall_on_footing": "CRACK_WIDTH",
    "slab": "CRACK_WIDTH",
    "frame": None,
    "shaken_wall": "DAMAGET",
    "phase_field": "PHASE_FIELD",
    "curved_crack": "DAMAGE",
    "twisted_prism": "DAMAGE",
    "notched_beam": "DAMAGE",
    "l_panel": "DAMAGE",
    "notched_block": "DAMAGE",
    "snap_back_bar": None,
    "single_notch_tension": "DAMAGE",
    "double_notch_tension": "DAMAGE",
    "single_notch_shear": "DAMAGE",
    "calibration": None,
    "fit": "CRACK_WIDTH",
    "pretraining": "PHASE_FIELD",
}
# The column that is drawn over time, where no load is raised.
OVER_TIME = {"post_tensioned_beam": "Midspan.U2", "wall_on_footing": "max_crack_width"}


def as_image(figure: Figure) -> Image.Image:
    figure.savefig(data := io.BytesIO(), dpi=85, bbox_inches="tight")
    return Image.open(data)


def joined(parts: list[Image.Image], axis: int) -> Image.Image:
    """Side by side along this axis, and centred across it."""
    across, starts = max(part.size[1 - axis] for part in parts), [0, *accumulate(part.size[axis] for part in parts)]
    picture = Image.new("RGB", (starts[-1], across)[:: 1 - 2 * axis], "white")
    for start, part in zip(starts, parts):
        picture.paste(part, (start, (across - part.size[1 - axis]) // 2)[:: 1 - 2 * axis])
    return picture


def draw(name: str, folder: str) -> None:
    field = EXAMPLES[name]
    results = ifsim.run(HERE.parents[1] / "decks" / name / f"{name}.inp", output=Path(folder) / name)
    frame, curve = results.frame(), load_chart({name: results}, (4, 3))
    curve.axes[0].locator_params("x", nbins=4)
    charts = [time_chart(results, OVER_TIME[name], (4, 3))] if name in OVER_TIME else [curve]
    charts += [chart(each, "length from its start", "force", size=(4, 3)) for each in tendon_forces(results).values()]
    if sway := Sway.of(results):
        charts = [sway.course((4, 3)), sway.loop((4, 3))]
    if name == "frame":
        charts.insert(0, moment_diagram(frame, width=4.5))
    view = View(frame)
    flat = name in OVER_TIME
    contours = [contour_figure(frame, view, {field: None}, 9.6 if view.solid or flat else 5)] if field else []
    pictures = [[as_image(figure) for figure in group] for group in (contours, charts)]
    picture = joined([joined(each, 0) for each in pictures], 1) if flat else joined([*pictures[0], *pictures[1]], 0)
    picture.quantize(128).save(HERE / f"{name}.png", optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for example in sys.argv[1:] or EXAMPLES:
            draw(example, scratch)
