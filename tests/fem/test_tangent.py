"""Every tangent against finite differences, with points that load and points that unload."""

import numpy as np
import pytest
from helpers import PLANE, SOLID, block_deck, distort, model_of
from tangents import assert_tangent

from ifsim.fem.dof_handler import DofHandler
from ifsim.fem.domain import Domain
from ifsim.fem.state import FieldValues, State
from ifsim.fem.terms.region import Region
from ifsim.materials.quantities import DAMAGE
from ifsim.model.steps import Solver
from ifsim.solvers.equilibrium.fields import Predicted
from ifsim.solvers.equilibrium.inverses import Effort
from ifsim.solvers.equilibrium.system import System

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
        domain, DofHandler(domain, np.zeros(0, dtype=int)), Solver(preset=mode.replace("network", "tuned")), Effort()
    )
    if mode == "network" and domain.field:
        system = system.with_field(Predicted(domain.field, lambda e: (0.5 * e + 100 * e**2, 0.5 + 200 * e)))
    rest = State.at_rest(domain)
    vector = np.append(3e-4 * random.standard_normal(domain.size), random.uniform(2e-4, 9e-4, len(rest.field)))
    vector = vector[: len(system.vector(rest))]
    # The committed state lies a little below the trial at some points, and a little above it at the others.
    unloads = random.random(domain.point_count) < 0.4
    first = system.evaluate(vector, rest).responses[0].history
    history = {
        "kappa": np.maximum(first["kappa"] * np.where(unloads, 1.001, 0.9), 1e-4),
        "damage": np.where(unloads, (1 + first["damage"]) / 2, first["damage"] / 2),
    }
    earlier = 0.8 * vector[: domain.size]
    committed = State.of(domain, earlier, FieldValues(rest.field_at_points, rest.field), [history], rest.force)
    grows = system.evaluate(vector, committed).output(DAMAGE) > history["damage"]
    assert grows.any() and not grows[unloads].any()
    assert_tangent(system, committed, vector, 1e-10)


@pytest.mark.parametrize("element", [*PLANE, *SOLID])
def test_kernels_equal_plain_numpy(element):
    domain = Domain(distort(model_of(block_deck(element, 0.5))))
    (region,), random = domain.regions, np.random.default_rng(3)
    displacement, integrity = random.standard_normal(domain.size), random.random(domain.point_count)
    b, moduli = region.operator(), integrity[:, None, None] * region.material.elasticity.matrix(region.components)
    strain = Region.strains(region, domain.by_node(displacement))
    assert np.allclose(region.strains(domain.by_node(displacement)), strain)
    assert np.allclose(region.adjoint(strain), np.einsum("eqcd,eqc->eqd", b, region.table(strain)))
    stress = np.einsum("pcd,pd->pc", moduli, strain)
    force = Region.forces(region, stress, domain.size)
    assert np.allclose(region.forces(stress, domain.size), force)
    assert np.allclose(region.elastic_forces(integrity, strain, domain.size), force)
    assert np.allclose(domain.secant_forces([integrity], displacement), force)
    blocks = domain.secant_blocks([integrity])
    assert np.allclose(domain.from_blocks(blocks.values) @ displacement, force)
    region.add_stiffness(-moduli, blocks)
    assert np.abs(blocks.values).max() < 1e-9


@pytest.mark.parametrize("element", ["CPS3", "CAX4", "CPE4R", "C3D8"])
def test_kernels_take_unsymmetric_moduli_and_arrays_of_any_layout(element):
    domain = Domain(distort(model_of(block_deck(element, 0.5))))
    (region,), random, size = domain.regions, np.random.default_rng(4), domain.size
    nodal = random.standard_normal((domain.mesh.dimension, len(domain.mesh.node_ids))).T
    moduli = random.standard_normal((region.components, region.components, domain.point_count)).T
    strain, integrity = np.asfortranarray(Region.strains(region, nodal)), moduli[:, 0, 0][::-1]
    assert np.allclose(region.strains(nodal), strain)
    expected = Region.forces(region, np.einsum("pcd,pd->pc", moduli, strain), size)
    assert np.allclose(region.flow(moduli)(nodal, size), expected)
    expected = Region.forces(
        region, integrity[:, None] * strain @ region.material.elasticity.matrix(len(strain.T)), size
    )
    assert np.allclose(region.elastic_forces(integrity, strain, size), expected)
    assert np.allclose(region.secant_forces(integrity, nodal, size), expected)
