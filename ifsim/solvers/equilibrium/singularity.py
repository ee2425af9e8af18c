"""Finds a singular stiffness whose pivots came out tiny rather than zero, so that the factorisation passed."""

import numpy as np

from ifsim.fem.staging import staged
from ifsim.fem.state import State
from ifsim.fem.stiffness import Stiffness
from ifsim.linalg.factor import Singular
from ifsim.linalg.vectors import norm
from ifsim.machine.processes import summed
from ifsim.mesh.shapes import shape_of
from ifsim.solvers.equilibrium.inverses import Effort, stiffness_inverse
from ifsim.solvers.equilibrium.system import System
from ifsim.solvers.progress import Solution

# Of the applied forces: a hundred times the default tolerance.
_UNBALANCED = 1e-4


def is_singular(system: System) -> bool:
    """Under a random load, the work equals the strain energy, unless it goes into a motion that strains nothing."""
    domain, unknowns, inverse = system.domain, system.unknowns, system.stiffness
    if not len(unknowns.free):
        return False
    load = np.random.default_rng(0).standard_normal(len(unknowns.free))
    try:
        held = None if inverse.factorised is None or inverse.factorised.inelastic else inverse.factorised
        # The rounding of a factor in single precision would strain the body in such a motion.
        if held is None or system.backend == "frontal":
            inverse = stiffness_inverse(domain, unknowns, system.backend, Effort())
            inverse.follow(held or _sound(system))
        with np.errstate(all="ignore"):
            response = inverse.approximate(load, 1e-6)
    except Singular:
        return True
    assert inverse.factorised is not None
    change = unknowns.expand(response)
    motion, energy = (
        domain.by_block(change),
        sum(change @ term.forces(change, change) for term in inverse.factorised.terms),
    )
    if domain.interfaces:
        energy += (inverse.factorised.links * domain.interfaces.areas) @ (domain.interfaces.operator @ change) ** 2
    for region, integrity in zip(inverse.factorised.regions or domain.regions, inverse.factorised.integrities):
        strain = region.strains(motion)
        stress = strain @ region.material.elasticity.matrix(region.components)
        energy += np.einsum("pc,pc,p->", stress, strain, integrity * region.weights.ravel())
    whole = summed(float(energy))
    return not 0.1 * whole < load @ response < 10 * whole


def _sound(system: System) -> Stiffness:
    state = State.at_rest(system.domain)
    return (staged(state, system.unknowns.stage) if system.domain.model.staged else state).secant


def is_unbalanced(system: System, solution: Solution, earlier_forces: float) -> bool:
    """Whether the applied forces are not carried. Round-off in a very slender body can look the same."""
    applied = norm(solution.applied)
    if not applied:
        return False
    residual = norm(system.unknowns.restrict(solution.state.force - solution.applied))
    return residual > _UNBALANCED * max(applied, earlier_forces, solution.state.imposed_forces)


def hourglass_advice(system: System) -> str:
    """Empty if no element can have such modes."""
    blocks = system.domain.mesh.blocks
    if any(block.reduced for block in blocks):
        return (
            "Elements with reduced integration have hourglass modes, which strain none of their points, where they "
            "stand alone or in a single row or layer: use two or more across, or drop the R from their type."
        )
    return any(block.shape == shape_of("wedge", 1) for block in blocks) * (
        "Linear wedges have an hourglass mode, a twist that strains neither of their points, where they stand alone or "
        "in a single column: use two or more across, or C3D15."
    )
