"""The checks that need more than the deck: this machine's libraries and memory, and a stored network."""

import math
from typing import TYPE_CHECKING

from ifsim.deck.build import Deck
from ifsim.errors import InputError, Stopped
from ifsim.linalg.choice import ITERATIVE, choose, fallback_warnings, unavailable
from ifsim.machine import processes
from ifsim.machine.memory import available_bytes
from ifsim.mesh.mesh import BEAM
from ifsim.mesh.quadrature import rule
from ifsim.model.model import Model
from ifsim.model.signature import Signature

if TYPE_CHECKING:
    from ifsim.network.storage import Network, Pretrained

_BASE = 200e6
# For each unknown: what every process holds of the mesh and of vectors.
_UNSHARED = 700


def machine_warnings(deck: Deck) -> list[str]:
    model = deck.model
    presets = {step.solver.preset for step in model.steps if step.solver.linear == "auto"}
    direct = presets == {"paper"} or not model.smooth
    return fallback_warnings(model.numbering.size, model.mesh.dimension, direct) if presets else []


def check_machine(deck: Deck) -> None:
    model, available = deck.model, available_bytes(processes=processes.on_this_machine())
    firsts = {
        (step.solver.linear, step.solver.preset): number for number, step in reversed(list(enumerate(model.steps, 1)))
    }
    for (linear, preset), number in firsts.items():
        if reason := unavailable(linear):
            raise deck.refuse(f"solver {number}", reason)
        needed = _for_each(model, needed_bytes(model, linear, preset == "paper"))
        if needed > available:
            leaner = _for_each(model, needed_bytes(model, "multigrid", False)) < available
            raise deck.refuse(
                f"solver {number}",
                f"this model needs about {needed / 2**30:.1f} GB of memory"
                f"{' in each process' * (processes.count() > 1)}, "
                f"past the limit of {available / 2**30:.1f} GB "
                f"that is free here; use {'linear=multigrid on *Solver, or ' * leaner}a coarser mesh",
            )
    plan = deck.network
    if plan is not None and plan.file is not None and (not plan.runs or plan.file.exists()):
        from ifsim.network.storage import load_network

        try:
            network = load_network(plan.file)
        except InputError as error:
            raise deck.refuse(
                "network", f"{error}{'. It would be replaced; move it, or name another file' * bool(plan.runs)}"
            ) from None
        if not plan.runs and (differences := _differences(network, model)):
            raise deck.refuse("network", f"the network in {plan.file} does not fit this job: {'; '.join(differences)}")


def _for_each(model: Model, needed: float) -> float:
    """Of the memory that one process would need."""
    whole = min(_BASE + _UNSHARED * model.numbering.size, needed)
    return whole + (needed - whole) / processes.count()


def _differences(network: "Network | Pretrained", model: Model) -> list[str]:
    from ifsim.network.storage import Pretrained

    if isinstance(network, Pretrained):
        unanchored = any(step.solver.unanchored for step in model.steps)
        return ["it is a pretrained one, which needs anchor=yes"] * unanchored
    if not any(section.material.averaging for section in model.sections):
        return ["it predicts a nonlocal strain, and the job has a phase field"]
    return network.signature.differences(Signature.of(model))


def check_growth(model: Model, step: int, available: float) -> None:
    """Raises Stopped if this refined model is too large to go on with."""
    solver = model.steps[step].solver
    if (needed := needed_bytes(model, solver.linear, solver.preset == "paper")) > available:
        raise Stopped(
            f"*Refine would take the mesh to {model.mesh.element_count} elements, which need about "
            f"{needed / 2**30:.2f} GB of memory, past the limit of {available / 2**30:.2f} GB that is free here. "
            "Give a larger size or an elset, or go on with --resume where there is more memory"
        )


def needed_bytes(model: Model, linear: str, paper: bool) -> float:
    """An estimate for compact bodies, fitted to measured runs. The fill of a factor is that of nested dissection."""
    mesh, dimension = model.mesh, model.mesh.dimension
    unknowns = model.numbering.size
    points = entries = 0.0
    for block in mesh.blocks:
        count, nodes = block.nodes.shape
        points += count * len(rule(block.shape, block.reduced)[1]) * 8 * (nodes * dimension + 16 * dimension + 20)
        entries += count * nodes**2 * dimension**2 * (0.2 if block.shape.simplex and dimension == 3 else 0.5)
        # Members keep tables of their operators, and under large rotations each state does.
        width = nodes * (3 * dimension - 3 if block.member else dimension)
        points += count * width**2 * 8 * (4 * bool(block.member) + 20 * model.large_rotation)
    for section in model.sections:
        fibres = len(section.fibres.areas) * len(section.elements) if section.fibres else 0
        points += fibres * (4000 if section.material.cracks and section.formulation != BEAM else 400)
    # A field's iteration keeps the stiffness twice, and the coupling.
    points += 24 * entries * any(section.material.has_field for section in model.sections)
    backend = choose(linear, unknowns, dimension, direct=paper or not model.smooth)
    if backend in ITERATIVE:
        return _BASE + points + 110 * entries
    # A slender or thin body has smaller separators than a cube of as many unknowns.
    spans = sorted((mesh.bounds[1] - mesh.bounds[0]).clip(1e-6 * mesh.size))
    slenderness = (
        (spans[0] * spans[1] / spans[-1] ** 2) ** (1 / 3) * (spans[0] / spans[1]) ** (1 / 3) if dimension == 3 else 1
    )
    fill = max(5.5 * unknowns * math.log2(unknowns), 14 * slenderness * unknowns ** (4 / 3) * (dimension == 3))
    return (
        _BASE
        + 1.5 * points
        + 70 * entries
        + fill * 16 * (3 if backend == "superlu" else 1) * (4 if paper else 1 if model.smooth else 2)
    )
