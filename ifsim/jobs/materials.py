"""`ifsim material`: the materials of a deck, tested in one element, or printed in Abaqus's keywords."""

import io
import re
import sys
from pathlib import Path

import numpy as np

from ifsim.deck.build import read_materials
from ifsim.deck.language.parameters import Settings
from ifsim.deck.language.text import key
from ifsim.deck.materials.export import in_abaqus_keywords
from ifsim.errors import InputError, suggestion
from ifsim.materials.material import Material
from ifsim.output.console import Console, show
from ifsim.output.folder import write_atomically
from ifsim.output.tables import as_csv


def show_materials(
    deck: Path, settings: Settings, name: str | None, folder: Path | None, size: float | None, abaqus: bool
) -> None:
    """`size` replaces the mean size of each material's elements."""
    (sizes, warnings), console = read_materials(deck, settings), Console(False)
    for warning in warnings:
        console.warn(warning)
    chosen = [material for material in sizes if name is None or key(material.name) == key(name)]
    if not chosen:
        names = [material.name for material in sizes]
        hint = suggestion(name or "", names) or f"; it has: {', '.join(names)}" * bool(names)
        raise InputError(f"{deck} has no material{f' {name}' * bool(name)}{hint}")
    sized = [(material, size or sizes[material] or _typical_size(material)) for material in chosen]
    if abaqus:
        if not (texts := [text for pair in sized if (text := in_abaqus_keywords(*pair))]):
            raise InputError(f"--abaqus prints a *Concrete Grade, and {name or deck} has none")
        show("\n".join(texts), sys.stdout)
        return
    stems: list[str] = []
    for number, (material, length) in enumerate(sized, 1):
        stem = re.sub(r"[^\w-]", "_", material.name)[:60]
        stems.append(f"{stem}_{number}" if stem.casefold() in map(str.casefold, stems) else stem)
        console.say(_write(material, length, folder or Path(f"{deck.stem}_materials"), stems[-1]))


def _typical_size(material: Material) -> float:
    """For one that has no elements: about a twentieth of its characteristic length."""
    constants = material.constants()
    return float(f"{constants['E'] * constants['Gf'] / constants['ft'] ** 2 / 20:.1g}") if "Gf" in constants else 1.0


def _write(material: Material, size: float, folder: Path, stem: str) -> str:
    from ifsim.materials.specimen import tested
    from ifsim.postproc.commands import drawing
    from ifsim.postproc.material_figure import material_figure

    folder.mkdir(parents=True, exist_ok=True)
    tests = tested(material, size)
    curves = {"tension": tests.tension, "compression": tests.compression, "cycle": tests.cycle}
    tables = {name: [curve._fields, *np.array(curve).T.tolist()] for name, curve in curves.items()}
    tables["biaxial"] = [("stress_1", "stress_2"), *tests.envelope[np.isfinite(tests.envelope[:, 0])].tolist()]
    for name, rows in tables.items():
        write_atomically(folder / f"{stem}_{name}.csv", [as_csv(rows).encode()])
    title = f"{material.name}, in one element of size {size:.4g}" + ", with no field" * material.has_field
    with drawing():
        figure = material_figure(title, {name: (c.strain, c.stress) for name, c in curves.items()}, tests.envelope)
        figure.savefig(picture := io.BytesIO(), format="png", dpi=130)
    write_atomically(folder / f"{stem}.png", [picture.getvalue()])
    return f"{title}: wrote {folder / stem}.png, and {stem}_{{{','.join(tables)}}}.csv"
