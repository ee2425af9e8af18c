"""What a pressure gains as its faces move. The applied forces stay those on the undeformed body."""

from collections.abc import Sequence

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.deformation.rotations import spin
from ifsim.fem.terms.ambient import Pressure
from ifsim.fem.terms.region import Blocks
from ifsim.mesh.mesh import face_normals, jacobians
from ifsim.mesh.quadrature import rule
from ifsim.model.numbering import displacement_dofs


def _intensities(pressure: Pressure, places: Array) -> Array:
    """Of a ring, the radius follows too."""
    functions = pressure.shape.functions(rule(pressure.shape)[0])
    return pressure.weights * (places[pressure.nodes, 0] @ functions.T if pressure.rings else 1.0)


def pressure_forces(pressures: Sequence[Pressure], places: Array) -> Array:
    """On the nodes, if those are at these `places`."""
    forces = np.zeros(places.shape)
    for pressure in pressures:
        shape, nodes, points = pressure.shape, pressure.nodes, rule(pressure.shape)[0]
        tractions = _intensities(pressure, places)[..., None] * face_normals(shape, places[nodes], points)
        np.add.at(forces, nodes, shape.functions(points).T @ tractions)
    return forces


def add_pressure_stiffness(pressures: Sequence[Pressure], places: Array, blocks: Blocks) -> None:
    for pressure in pressures:
        shape, nodes, points = pressure.shape, pressure.nodes, rule(pressure.shape)[0]
        if shape.dimension == 1:
            turning = np.broadcast_to([[0.0, -1], [1, 0]], (len(nodes), len(points), 1, 2, 2))
        else:
            tangents = jacobians(shape, places[nodes], points)
            turning = spin(np.stack([-tangents[..., 1], tangents[..., 0]], axis=2))
        parts = _intensities(pressure, places), shape.functions(points), shape.gradients(points), turning
        matrices = -np.einsum("fq,qa,qbn,fqnij->faibj", *parts, optimize=True)
        if pressure.rings:
            parts = pressure.weights, parts[1], parts[1], face_normals(shape, places[nodes], points)
            matrices[..., 0] -= np.einsum("fq,qa,qb,fqi->faib", *parts)
        dofs = displacement_dofs(nodes, places.shape[1]).reshape(len(nodes), -1)
        blocks.add(dofs, matrices.reshape(*dofs.shape, -1))
