"""The training run of a deck that names none: the same deck, on a coarser mesh that still resolves the length."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ifsim.arrays import Array
from ifsim.deck.language.problems import Mistake, Place, Problems
from ifsim.deck.language.schema import Block
from ifsim.deck.mesh.formats.meshing import COARSENING, GEOMETRY_SUFFIXES
from ifsim.errors import InputError
from ifsim.mesh.quadrature import lengths_of
from ifsim.model.model import Model
from ifsim.model.signature import Signature
from ifsim.model.steps import Step

# The spacing of the nodes over the length: what is aimed at, and the most that still resolves it.
_AIMED, _COARSEST = 0.63, 1.0
_TRIES = 6
_ADVICE = (
    "*Network, preset=pretrained needs none. "
    "Or mesh it with elements of about {size:.3g}, and add *Refine, size={fine:.3g}: the unrefined deck is then the "
    "training run. Or choose between two meshes by a *Parameter, and add:\n"
    '    *Network, name=Net\n    *Training Run\n    mesh = "coarse.inp"'
)


def _meshers(blocks: list[Block]) -> list[Block]:
    """Those that make their mesh from a size."""
    return [
        block
        for block in blocks
        if not block.broken
        and (block.name == "Grid" or (block.name == "Mesh" and block["input"].suffix.lower() in GEOMETRY_SUFFIXES))
    ]


def coarsen(blocks: list[Block], factor: float) -> None:
    for block in _meshers(blocks):
        block.given |= {"size": factor * block["size"]} if block.name == "Grid" else {COARSENING: factor}


def coarse_model(
    model: Model, blocks: list[Block], coarsened: Callable[[float], Model], place: Place, problems: Problems
) -> Model:
    """`coarsened` reads the deck with all sizes times a factor."""
    spacing, length = _spacing(model)
    advice = _ADVICE.format(size=_AIMED * length, fine=spacing)
    if not (found := _meshers(blocks)):
        raise Mistake(f"I-FENN learns from a coarser mesh, which ifsim can make only from *Grid or Gmsh. {advice}")
    if 2 * spacing > _COARSEST * length:
        problems.warn(
            place,
            "no coarser mesh resolves the length, so I-FENN trains on this one, and FEM would be faster. "
            "*Network, name=Net, preset=pretrained trains nothing",
        )
        return model
    largest = max(int(_AIMED * length / spacing), 2)
    # Whole factors keep the coarse nodes on the fine ones, so that some of them can keep the ends of each set too.
    factors = range(largest, max(largest - _TRIES, 1), -1) if any(b.name == "Grid" for b in found) else [largest]
    nearest: tuple[float, int, Model] | None = None
    for factor in factors:
        with suppress(InputError):
            coarse = coarsened(factor)
            shift = _shift(model, coarse) / spacing
            if shift <= 2 * factor and (nearest is None or shift < nearest[0] - 0.01):
                nearest = (shift, factor, coarse)
        if nearest and nearest[0] < 0.01:
            break
    if nearest is None or len(nearest[2].mesh.node_ids) >= len(model.mesh.node_ids):
        raise Mistake(
            "I-FENN learns from a coarser mesh, but larger sizes do not give one of the same model, with the same "
            f"supports and loads. Select them by position and not by number, or give that mesh yourself. {advice}"
        )
    _, factor, coarse = nearest
    problems.note(f"the training run has {factor} times the element size: {coarse.size_in_words}")
    return replace(coarse, steps=tuple(map(_with_same_forces, coarse.steps, model.steps)))


def _spacing(model: Model) -> tuple[float, float]:
    """That of the nodes in most nonlocal elements, and the shortest length that must be resolved."""
    sections = [(section, each) for section in model.sections if (each := section.material.averaging)]
    sizes = lengths_of(model.mesh, np.concatenate([section.elements for section, _ in sections])).characteristic
    return float(np.median(sizes)), min(each.length * min(2 * each.residual**0.5, 1) for _, each in sections)


def _held_boxes(model: Model) -> list[Array]:
    sets = [model.numbering.locate(condition.dofs)[0] for step in model.steps for condition in step.prescribed]
    sets += [model.numbering.locate(load.targets)[0] for step in model.steps for load in step.loads if load.nodal]
    points = [model.mesh.coordinates[nodes] for nodes in sets]
    return [np.array([each.min(axis=0), each.max(axis=0)]) for each in points if len(each)]


def _shift(model: Model, coarse: Model) -> float:
    """How far the ends of the supports and the loads have moved."""
    ours, theirs = _held_boxes(model), _held_boxes(coarse)
    loads = [[len(step.loads) for step in each.steps] for each in (model, coarse)]
    if len(ours) != len(theirs) or loads[0] != loads[1] or Signature.of(coarse).differences(Signature.of(model)):
        return np.inf
    return float(np.abs(np.subtract(ours, theirs)).max(initial=0.0))


def _with_same_forces(coarse: Step, fine: Step) -> Step:
    """A *Cload acts on each node of its set, and the coarse set has fewer."""
    loads = [
        replace(load, magnitude=load.magnitude * len(other.targets) / len(load.targets))
        if load.nodal and len(load.targets)
        else load
        for load, other in zip(coarse.loads, fine.loads)
    ]
    return replace(coarse, loads=tuple(loads))
