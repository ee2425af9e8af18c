"""Runs the example decks and draws each one's last frame beside its curve: `python docs/examples/draw.py [NAME...]`."""

import io
import sys
import tempfile
from pathlib import Path

from PIL import Image

import ifsim
from ifsim.postproc.charts import load_chart
from ifsim.postproc.pictures import View, contour_figure

HERE = Path(__file__).resolve().parent
# By deck: the field that is drawn. A bar is too thin to show one.
EXAMPLES = {
    "notched_plate": "CRACK_WIDTH",
    "reinforced_beam": "CRACK_WIDTH",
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


def draw(name: str, folder: str) -> None:
    field = EXAMPLES[name]
    results = ifsim.run(HERE.parents[1] / "decks" / name / f"{name}.inp", output=Path(folder) / name)
    frame, chart, parts = results.frame(), load_chart({name: results}, (4, 3)), []
    chart.axes[0].locator_params("x", nbins=4)
    view = View(frame)
    contours = [contour_figure(frame, view, {field: None}, 9.6 if view.solid else 5)] if field else []
    for figure in (*contours, chart):
        figure.savefig(data := io.BytesIO(), dpi=85, bbox_inches="tight")
        parts.append(Image.open(data))
    height = max(part.height for part in parts)
    picture = Image.new("RGB", (sum(part.width for part in parts), height), "white")
    for left, part in zip((0, parts[0].width), parts):
        picture.paste(part, (left, (height - part.height) // 2))
    picture.quantize(128).save(HERE / f"{name}.png", optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for example in sys.argv[1:] or EXAMPLES:
            draw(example, scratch)
