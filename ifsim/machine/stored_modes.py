"""The modes of a step, in the file that *Imperfection reads."""

import re
from pathlib import Path

from ifsim.arrays import Array, Indices
from ifsim.machine import archive

_KIND, _FORMAT = "set of modes", 1


def name_of(step: int) -> str:
    return f"modes_{step}.ifsim"


def steps_in(folder: Path) -> dict[int, Path]:
    names = ((re.fullmatch(r"modes_([0-9]+)\.ifsim", path.name), path) for path in folder.glob("modes_*.ifsim"))
    return {int(found[1]): path for found, path in names if found}


def pack(node_ids: Indices, displacements: Array) -> bytes:
    """Those are (modes, nodes, dimension)."""
    return archive.pack(_KIND, _FORMAT, {}, {"node_ids": node_ids, "displacements": displacements})


def unpack(path: Path) -> tuple[Indices, Array]:
    arrays = archive.unpack(path, _KIND, _FORMAT)[1]
    return arrays["node_ids"], arrays["displacements"]
