"""Every tangent against finite differences, with points that load and points that unload."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import PLANE, SOLID, block_deck, distort, model_of

from ifsim.fem.domain import Domain
from ifsim.fem.state import State
from ifsim.fem.tangent import Tangent
from ifsim.fem.unknowns import Unknowns
from ifsim.model.steps import Solver
from ifsim.solvers.inverses import Effort
from ifsim.solvers.system import System

MAZARS = "*Damage, law=mazars, threshold=1e-4, alpha=0.7, beta=2e3"
TWO_BRANCH = MAZARS + ", compression alpha=0.9, compression beta=500"
GRADIENT, LOCALIZING = "\n*Nonlocal, length=0.2", "\n*Nonlocal, length=0.2, type=localizing"
MATERIALS = [
    MAZARS + "\n*Equivalent Strain, type=modified von mises, k=10" + GRADIENT,
    "*Damage, law=exponential, threshold=1e-4, failure=3e-3\n*Equivalent Strain, type=rankine" + LOCALIZING,
    "*Damage, law=peerlings, threshold=1e-4, alpha=0.9, beta=300\n*Equivalent Strain, type=energy",
    "*Damage, law=tabular\n1e-4, 0\n1e-2, 0.9" + GRADIENT,
    TWO_BRANCH,
    TWO_BRANCH + GRADIENT,
    TWO_BRANCH + LOCALIZING,
]
CASES = [(element, MAZARS + GRADIENT) for element in (*PLANE, *SOLID, "CPS8R")]
CASES += [(element, material) for element in ("CPS4", "CAX6", "C3D8") for material in MATERIALS]


@pytest.mark.parametrize("mode", ["tuned", "paper", "network"])
@pytest.mark.parametrize(("element", "material"), CASES)
def test_the_tangent_is_the_derivative_of_the_residual(element, material, mode):
    domain = Domain(distort(model_of(block_deck(element, 0.5, material))))
    random = np.random.default_rng(0)
    system = System(
        domain, Unknowns(domain, np.zeros(0, dtype=int)), Solver(preset=mode.replace("network", "tuned")), Effort()
    )
    if mode == "network":
        system.network = lambda strain: (0.5 * strain + 100 * strain**2, 0.5 + 200 * strain)
    rest = State.at_rest(domain)
    vector = np.append(
        3e-4 * random.standard_normal(domain.size), random.uniform(2e-4, 9e-4, len(domain.nonlocal_nodes))
    )
    vector = vector[: len(system.vector(rest))]
    # The committed state lies a little below the trial at some points, and a little above it at the others.
    unloads = random.random(domain.point_count) < 0.4
    first = system.evaluate(vector, rest)
    kappa = np.maximum(first.kappa * np.where(unloads, 1.001, 0.9), 1e-4)
    committed = replace(rest, kappa=kappa, damage=np.where(unloads, (1 + first.damage) / 2, first.damage / 2))
    state, change = system.evaluate(vector, committed), random.standard_normal(len(vector))
    grows = state.damage > committed.damage
    assert grows.any() and not grows[unloads].any()

    def residual(at):
        return system.residual(system.evaluate(at, committed), np.zeros(domain.size))

    expected = (residual(vector + 1e-11 * change) - residual(vector - 1e-11 * change)) / 2e-11
    product = system.restrict(*system.tangent(state)(change))
    assert np.abs(product - expected).max() < 1e-6 * np.abs(expected).max()

    eliminated = domain.nonlocal_points and not system.coupled and mode != "network"
    matrix = Tangent(domain, state).matrix(bool(system.coupled or eliminated)).toarray()
    size = domain.size
    if eliminated:
        matrix = matrix[:size, :size] - matrix[:size, size:] @ np.linalg.solve(
            matrix[size:, size:], matrix[size:, :size]
        )
    assembled = matrix @ change
    assembled[size:] *= system._row_scales if system.coupled else 1
    assert np.abs(assembled - product).max() < 1e-10 * np.abs(product).max()


@pytest.mark.parametrize("element", [*PLANE, *SOLID])
def test_kernels_equal_plain_numpy(element):
    domain = Domain(distort(model_of(block_deck(element, 0.5))))
    (region,), random = domain.regions, np.random.default_rng(3)
    displacement, integrity = random.standard_normal(domain.size), random.random(domain.point_count)
    components = 2 * domain.mesh.dimension
    b = np.stack(
        [region.adjoint(np.broadcast_to(unit, (*region.weights.shape, components))) for unit in np.eye(components)],
        axis=2,
    )
    strain = np.einsum("eqcd,ed->eqc", b, displacement[region.dofs])
    assert np.allclose(region.view(domain.strains(displacement)), strain)
    stress = (
        (region.weights * region.view(integrity))[..., None] * strain @ region.material.elasticity.matrix(components)
    )
    force = np.bincount(region.dofs.ravel(), np.einsum("eqcd,eqc->ed", b, stress).ravel())
    assert np.allclose(domain.forces(integrity, domain.strains(displacement)), force)
    assert np.allclose(domain.from_blocks(domain.stiffness_blocks(integrity)) @ displacement, force)
