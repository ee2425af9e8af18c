"""*Imperfection."""

from pathlib import Path

import numpy as np

from ifsim.arrays import Array
from ifsim.deck.language.kinds import FILE, LABEL, REAL, AbaqusChoice, Integer
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import DATA_FILE, MANY, Block, Keyword, Option, named, read_fields
from ifsim.deck.mesh.sets import Sets
from ifsim.deck.steps.conditions import NODES
from ifsim.errors import InputError, counted
from ifsim.machine import stored_modes
from ifsim.mesh.mesh import Mesh

KEYWORDS = (
    Keyword(
        "Imperfection",
        "Moves the nodes, free of strain. Sets, ties and supports are found on the perfect shape.",
        [
            Option("file", FILE, "a job on the same nodes that has found modes, or its results folder"),
            Option("step", Integer(low=1), "that of the modes; by default the last that has any"),
            Option("nset", LABEL, "only these nodes follow the modes"),
            Option("system", AbaqusChoice("r", lacking="c, s"), "offsets are along the global axes", inert=True),
            DATA_FILE,
        ],
        data="with file=, the number of a mode and its factor. Or a node or node set, and its offsets in x, y and z",
        lines=(1, MANY),
        refused=["inc"],
        example="*Imperfection, file=buckle\n1, 2.5",
    ),
)
_MODE = [Option("mode", Integer(low=1), required=True), Option("factor", REAL, required=True)]
_OFFSETS = [NODES, *(Option(axis, REAL, default=0.0) for axis in "xyz")]


def apply_imperfection(top: list[Block], sets: Sets, problems: Problems) -> None:
    """It gives `sets` another mesh."""
    mesh, offsets = sets.mesh, list[Array]()
    for block in named(top, "Imperfection"):
        with problems.at(block.place):
            block.require_sound()
            offsets.append((_of_modes if block["file"] else _listed)(block, sets, problems))
    if offsets:
        sets.mesh = sets.assembly.mesh = Mesh(mesh.node_ids, mesh.coordinates + sum(offsets), mesh.blocks)


def _listed(block: Block, sets: Sets, problems: Problems) -> Array:
    if block["step"] or block["nset"]:
        raise Mistake("step and nset are for the modes of a file=")
    offsets, dimension = np.zeros(sets.mesh.coordinates.shape), sets.mesh.dimension
    for line in problems.bounded(block.data):
        with problems.at(line.place):
            name, *offset = read_fields(line, _OFFSETS, "*Imperfection")
            if any(offset[dimension:]):
                raise Mistake(f"this offset leaves the plane of the 2D model{line.comma_hint}")
            offsets[sets.nodes(name)] = offset[:dimension]
    return offsets


def _of_modes(block: Block, sets: Sets, problems: Problems) -> Array:
    modes, offsets = _stored(block["file"], block["step"], sets.mesh), np.zeros(sets.mesh.coordinates.shape)
    nodes = sets.nodes(block["nset"]) if block["nset"] else slice(None)
    for line in problems.bounded(block.data):
        with problems.at(line.place):
            number, factor = read_fields(line, _MODE, "*Imperfection, file")
            if number > len(modes):
                raise Mistake(f"that step has only {counted(len(modes), 'mode')}")
            offsets[nodes] += factor * modes[number - 1, nodes]
    return offsets


def _stored(job: Path, step: int | None, mesh: Mesh) -> Array:
    name = f"{job.stem if job.suffix.lower() == '.inp' else job.name}_results"
    folders = [job, job.parent / name, Path(name)]
    found = next(filter(None, map(stored_modes.steps_in, folders)), {})
    if not found:
        raise Mistake(f"no modes are in {folders[1]} or {job}; first run that job, with its *Buckle or *Frequency step")
    if step and step not in found:
        raise Mistake(f"step {step} of that job has no modes; choose from: {', '.join(map(str, sorted(found)))}")
    try:
        ids, modes = stored_modes.unpack(found[step or max(found)])
    except InputError as error:
        raise Mistake(str(error)) from None
    if not np.array_equal(ids, mesh.node_ids) or modes.shape[2] != mesh.dimension:
        raise Mistake(f"the modes of {job} are on other nodes than this model's; give both decks the same mesh")
    return modes
