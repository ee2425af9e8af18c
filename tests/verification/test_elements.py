"""Patch tests, rates of convergence, and Lamé's cylinder."""

import numpy as np
import pytest
from helpers import PLANE, SOLID, block_deck, distort, edited, model_of, solve
from scipy.sparse.linalg import spsolve

from ifsim.fem.dof_handler import DofHandler
from ifsim.fem.domain import Domain
from ifsim.fem.stiffness import Stiffness

ELEMENTS = [*PLANE, *SOLID, "CPE8R", "C3D20R"]


def meshed(element, size, material=""):
    return Domain(distort(model_of(block_deck(element, size, material))))


def dirichlet_solution(domain, exact):
    nodes = domain.mesh.nodes_on(domain.mesh.boundary_faces)
    unknowns = DofHandler(domain, (domain.mesh.dimension * nodes[:, None] + np.arange(domain.mesh.dimension)).ravel())
    moved, ones = (
        unknowns.impose(np.zeros(domain.size), exact(domain.mesh.coordinates[nodes]).ravel()),
        np.ones(domain.point_count),
    )
    rhs = -unknowns.restrict(domain.secant_forces([ones], moved))
    return moved + unknowns.expand(spsolve(unknowns.stiffness(Stiffness([ones])), rhs))


def rate(errors, sizes):
    return np.log(errors[0] / errors[1]) / np.log(sizes[0] / sizes[1])


def sizes_and_order(element):
    order = 2 if element.rstrip("R")[3:] in ("10", "15", "20") or (element[3] in "68" and element[:3] != "C3D") else 1
    if not element.startswith("C3D"):
        return (1 / 16, 1 / 32), order
    # Quadratic wedges come to their rate late.
    return (1 / 6, 1 / 8) if element == "C3D15" else {1: (1 / 8, 1 / 12), 2: (1 / 4, 1 / 6)}[order], order


@pytest.mark.parametrize("element", ELEMENTS)
def test_patch(element):
    domain = meshed(element, 1 / 3)
    gradient = np.random.default_rng(0).standard_normal((domain.mesh.dimension,) * 2)
    if element.startswith("CAX"):
        gradient = np.diag(np.diag(gradient))
    solution = dirichlet_solution(domain, lambda points: points @ gradient)
    assert np.abs(domain.by_node(solution) - domain.mesh.coordinates @ gradient).max() < 1e-10


@pytest.mark.parametrize("element", ELEMENTS)
def test_elasticity_converges_at_its_rate(element):
    def exact(points):
        """The gradient of a harmonic function solves Navier's equations for any material."""
        offsets = points - ([0, -1] if element.startswith("CAX") else [0, -1, -0.5][: points.shape[1]])
        power = 2 if element[:3] in ("CPE", "CPS") else 3
        return offsets / np.linalg.norm(offsets, axis=1, keepdims=True) ** power

    (sizes, order), errors = sizes_and_order(element), []
    for size in sizes:
        domain = meshed(element, size)
        (region,) = domain.regions
        computed = (region.functions @ domain.by_node(dirichlet_solution(domain, exact))[region.nodes]).reshape(
            domain.point_count, -1
        )
        errors.append(np.sqrt(domain.weights @ ((computed - exact(domain.positions)) ** 2).sum(axis=1)))
    assert rate(errors, sizes) > order + 0.75


@pytest.mark.parametrize("element", ELEMENTS)
def test_the_helmholtz_equation_converges_at_its_rate(element):
    (sizes, order), errors = sizes_and_order(element), []
    for size in sizes:
        domain = meshed(element, size, "*Nonlocal, g=0.05")
        x = domain.positions
        exact = np.cos(np.pi * x).prod(axis=1)
        laplacian = -x.shape[1] * np.pi**2 * exact
        if element.startswith("CAX"):
            laplacian -= np.pi * np.sin(np.pi * x[:, 0]) * np.cos(np.pi * x[:, 1]) / x[:, 0]
        nodal = spsolve(domain.field.matrix(), domain.field.integrate(exact - 0.05 * laplacian))
        errors.append(np.sqrt(domain.weights @ (domain.field.interpolate(nodal) - exact) ** 2))
    assert rate(errors, sizes) > order + 0.75


@pytest.mark.parametrize("element", ["CAX8", "CAX6", "CPE8", "C3D20"])
def test_a_thick_cylinder_matches_lame(element):
    ring = element.startswith("CAX")
    sets = '*Surface, name=Bore, where="x = 1"\n*Nset, nset=Start, where="y = 0"\n*Nset, nset=End, where="y = 1"\n'
    supports = "Start, 2\nEnd, 2" if ring else "Start, 2\nEnd, 1\nAll, 3"
    deck = block_deck(element, 1 / 12, step=f"*Static\n{sets}*Boundary\n{supports}\n*Dsload\nBore, P, 1\n")
    model = model_of(edited(deck, "2, 1, 1", "2, 1, 0.1") if element == "C3D20" else deck)
    points = model.mesh.coordinates
    radii = points[:, 0].copy()
    if not ring:
        points[:, :2] = radii[:, None] * np.column_stack(
            [np.cos(np.pi / 2 * points[:, 1]), np.sin(np.pi / 2 * points[:, 1])]
        )
    analysis, _ = solve(model)
    radial = np.linalg.norm(analysis.domain.by_node(analysis.state.displacement), axis=1)
    assert radial == pytest.approx(1.3 / 1000 / 3 * (0.4 * radii + 4 / radii), rel=2e-4)
