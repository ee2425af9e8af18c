"""*Refine: where elements are halved, and to what size."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ifsim import limits
from ifsim.arrays import Array, Indices
from ifsim.deck.language.kinds import LABEL, POSITIVE, Choice
from ifsim.deck.language.problems import Mistake, Place, Problems
from ifsim.deck.language.schema import ASSEMBLY, MODEL, Block, Keyword, Option
from ifsim.deck.mesh.sets import Sets
from ifsim.errors import counted
from ifsim.mesh.refinement_tree import RefinementTree
from ifsim.model.halving import halved, too_long, with_bars_halved
from ifsim.model.model import Model, Refinement, Section

KEYWORDS = (
    Keyword(
        "Refine",
        "Halves solid elements ahead of the damage, until none that cracks is longer than a size.",
        [
            Option("size", POSITIVE, "the longest edge; the default suits the length of *Nonlocal or *Phase Field"),
            Option("elset", LABEL, "confines it; default: all solids"),
            Option("at", Choice("damage", "start"), "start refines all of the set before the first step", "damage"),
        ],
        levels=[MODEL, ASSEMBLY],
        example="*Refine, size=2.5",
    ),
)


class RefinePlan(NamedTuple):
    """By element, the sizes to reach at the `start` and `ahead` of damage. They are infinite where there is none."""

    place: Place
    tree: RefinementTree
    start: Array
    ahead: Array

    @property
    def shrinking(self) -> Array:
        """By how much each element will have shrunk when it cracks."""
        return 2.0 ** _halvings(self.tree, np.minimum(self.start, self.ahead))


def _halvings(tree: RefinementTree, sizes: Array) -> Array:
    return np.ceil(np.log2(np.maximum(tree.longest_edges / sizes / (1 + 1e-6), 1.0)))


def read_refinement(sets: Sets, sections: tuple[Section, ...], problems: Problems) -> RefinePlan | None:
    blocks = sets.assembly.given("Refine")
    if not blocks or problems.failures:
        return None
    plan = RefinePlan(blocks[0][1].place, RefinementTree.of(sets.mesh), *np.full((2, sets.mesh.element_count), np.inf))
    for scope, block in blocks:
        with problems.at(block.place):
            block.require_sound()
            elements = sets.carrying(block["elset"], scope) if block["elset"] else np.arange(sets.mesh.solid_count)
            sizes = _sizes(block, elements[elements < sets.mesh.solid_count], plan.tree, sections, problems)
            target = plan.start if block["at"] == "start" else plan.ahead
            np.minimum(target, sizes, out=target)
    return plan


def _sizes(
    block: Block, elements: Indices, tree: RefinementTree, sections: tuple[Section, ...], problems: Problems
) -> Array:
    mesh = tree.mesh
    if not len(elements):
        raise Mistake("*Refine needs solid elements. Bars are halved with the solids that they lie in")
    suited, cracks = np.full(mesh.element_count, np.inf), np.zeros(mesh.element_count, dtype=bool)
    for section in sections:
        cracks[section.elements] = section.material.cracks
        for cells, _, mask in mesh.split(section.elements):
            suited[section.elements[mask]] = section.material.resolving_size(cells.shape.order)
    if block["size"] is None and np.isinf(suited[elements]).all():
        raise Mistake("*Refine needs size=, since no material there has the length of a *Nonlocal or a *Phase Field")
    sizes = np.full(mesh.element_count, np.inf)
    sizes[elements] = block["size"] or np.nan_to_num(suited[elements], posinf=suited[elements].min())
    halvings, size = _halvings(tree, sizes), float(sizes.min())
    if halvings.max() > limits.HALVINGS:
        raise Mistake(
            f"a size of {size:.4g} would halve elements {halvings.max():.0f} times, past the limit of "
            f"{limits.HALVINGS}. Give a larger size, or start from a finer mesh"
        )
    if block["at"] == "start" and (count := (2 ** (mesh.dimension * halvings)).sum()) > limits.REFINED_ELEMENTS:
        raise Mistake(
            f"at=start would make {count:.3g} elements, past the limit of {limits.REFINED_ELEMENTS}. Give a larger "
            "size or a smaller elset, or leave at= out"
        )
    if not halvings.any():
        problems.note(f"{block.place}: *Refine has nothing to do, since no element is longer than {size:.4g}")
    elif block["at"] != "start" and not cracks[elements].any():
        problems.warn(block.place, "*Refine has no effect: no material there can be damaged. Did you mean at=start?")
        sizes[:] = np.inf
    else:
        problems.note(f"{block.place}: elements are halved up to {counted(int(halvings.max()), 'time')}, to {size:.4g}")
    return sizes


def with_refinement(model: Model, plan: RefinePlan, problems: Problems) -> Model:
    """Refined as far as the deck asks for it at the start."""
    lacking = {
        "*Model Change or *Prestress": model.staged,
        "*Long Term, *Viscoelastic or *Creep": any(section.material.creeps for section in model.sections),
        "springs, bond slip, cohesive joints or contact": bool(model.interfaces or model.contacts),
        "beams, shells or membranes": bool(model.mesh.members),
        "*Transform": bool(model.numbering.axes),
    }
    for feature in (feature for feature, present in lacking.items() if present):
        problems.error(plan.place, f"*Refine is not supported in a model with {feature}; give the finer mesh yourself")
        return model
    tree, fixed = plan.tree, np.append(model.embedded_solids, np.ones(len(model.mesh.bars), dtype=bool))
    start, ahead = (np.where(fixed, np.inf, sizes) for sizes in (plan.start, plan.ahead))
    _warn_of_forces(model, too_long(tree, np.minimum(start, ahead)), plan.place, problems)
    while (marked := too_long(tree, start)).any():
        tree = halved(model, tree, marked, marked, ~fixed[tree.root_of])
    planned = replace(model, refinement=Refinement(model, plan.tree, ahead))
    if tree is plan.tree:
        return planned
    from ifsim.model.refined import refined

    return refined(planned, with_bars_halved(model, tree))


def _warn_of_forces(model: Model, halvable: Indices, place: Place, problems: Problems) -> None:
    """Of those that stand for a distributed load."""
    for load in {load.source: load for step in model.steps for load in step.loads if load.nodal}.values():
        if len(load.targets) < 2 or not load.magnitude:
            continue
        loaded = np.zeros(len(model.mesh.node_ids), dtype=bool)
        loaded[model.numbering.locate(load.targets)[0]] = True
        parts = model.mesh.split(np.flatnonzero(halvable))
        if any(loaded[block.nodes[rows][:, block.shape.edges]].all(axis=2).any() for block, rows, _ in parts):
            problems.warn(
                place,
                f"the *Cload on {load.label} stays on the deck's own nodes, and new ones between them get none. For "
                "an even load, use *Dsload",
            )
