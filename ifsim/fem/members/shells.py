"""Mindlin's shell. A section has three membrane strains and three curvatures; a membrane has the first alone.

Linear elements take their transverse shear from their edges (MITC), and quadratic ones at reduced points. Its stiffness
falls where an element is large against its thickness (Lyly and Stenberg). So none of them locks.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.members.geometry import UNREPORTED, Geometry, Restraints, pairs
from ifsim.mesh.quadrature import rule
from ifsim.model.members import Fibres

# By the number of nodes: the weight of an element's area beside its thickness squared, in the shear stiffness.
_STABILISED = {3: 0.45, 4: 0.12, 6: 0.1, 8: 0.01}
# Of the shear stiffness: what ties the rotation about the normal to that of the membrane.
_DRILLING = 0.01


@dataclass(frozen=True, eq=False)
class ShellGeometry(Geometry):
    roles: ClassVar[tuple[int, ...]] = (0, 1, 2, 3, 4, 5)

    @property
    def stations(self) -> tuple[Array, Array]:
        return rule(self.shape, reduced=True)

    @cached_property
    def _normals(self) -> Array:
        """At the nodes of each element."""
        return self.axes(self.shape.nodes)[:, :, 2]

    @cached_property
    def operator(self) -> Array:
        points = self.stations[0]
        plane, gradients = self.axes(points)[:, :, :2], self.gradients(points)
        membrane = _symmetric(np.einsum("esaj,esik->esijak", gradients, pairs(plane, 0.0)))
        tilts = np.einsum("esaj,eak->esjk", gradients, self._normals)
        turning = np.cross(self._normals[:, None, None], plane[:, :, :, None])
        bending = _symmetric(np.einsum("esaj,esiak->esijak", gradients, pairs(tilts[:, :, :, None], turning)))
        if len(self.shape.nodes) == 4 and not self.profile.cracks:
            membrane = self._free_to_bend(membrane)
        return self.cut(np.concatenate([membrane, bending * self.turns], axis=2))

    def _free_to_bend(self, membrane: Array) -> Array:
        """With Wilson's incompatible modes, as an elastic membrane would have them."""
        (points, weights), centre, poisson = self.stations, np.zeros((1, 2)), self.profile.poisson
        areas = self.measures(points, weights)
        turned = self.axes(points)[:, :, :2] @ self.axes(centre)[:, :, :2].swapaxes(2, 3)
        slopes = points[:, :, None] * np.linalg.inv(self._jacobians(centre)) / areas[..., None, None]
        modes = _symmetric(np.einsum("esml,esjl,esik->esijmk", slopes, turned, turned)).reshape(*areas.shape, 3, 4)
        modes -= np.einsum("es,escm->ecm", areas / areas.sum(axis=1, keepdims=True), modes)[:, None]
        moduli = np.array([[1, poisson, 0], [poisson, 1, 0], [0, 0, (1 - poisson) / 2]])
        stresses, flat = areas[..., None, None] * (moduli @ modes), membrane.reshape(*areas.shape, 3, -1)
        amounts = np.linalg.solve(*(np.einsum("escm,escn->emn", stresses, each) for each in (modes, flat)))
        return (flat - modes @ amounts[:, None]).reshape(membrane.shape)

    def spread(self, fibres: Fibres, poisson: float) -> Array:
        if fibres.angles is None:
            thinning = -poisson / (1 - poisson)
            in_plane = np.array([[[1, 0, 0], [0, 1, 0], [thinning, thinning, 0], [0, 0, 1]]] * len(fibres.areas))
        else:
            cos, sin = np.cos(fibres.angles), np.sin(fibres.angles)
            in_plane = np.column_stack([cos**2, sin**2, cos * sin])[:, None]
        return np.concatenate([in_plane, fibres.places[:, 1, None, None] * in_plane], axis=2)

    def restraints(self) -> Restraints | None:
        if not self.turns:
            return None
        full, count, own = rule(self.shape), len(self.corners), self.profile
        points, weights = full if self.shape.order == 1 else self.stations
        shear = self._tied_shear(points) if self.shape.order == 1 else self._shear(points)
        kept = own.thickness**2 / (own.thickness**2 + _STABILISED[len(self.shape.nodes)] * self.extents)
        stiffness = (kept[:, None] * self.measures(points, weights))[..., None] * own.shear
        return Restraints(
            self.cut(np.concatenate([shear.reshape(count, -1, *shear.shape[3:]), self._drilling(full[0])], axis=1)),
            np.hstack([stiffness.reshape(count, -1), _DRILLING * np.mean(own.shear) * self.measures(*full)]),
            np.append(np.tile([6, 7], len(points)), np.full(len(full[0]), UNREPORTED)),
        )

    def _shear(self, points: Array) -> Array:
        values, plane = self.shape.functions(points), self.axes(points)[:, :, :2]
        shifts = np.einsum("esaj,esk->esjak", self.gradients(points), values @ self._normals)
        turns = values[:, None, :, None] * np.cross(self._normals[:, None, None], plane[:, :, :, None])
        return pairs(shifts, turns + self._bubble(points) if len(self.shape.nodes) == 8 else turns)

    def _bubble(self, points: Array) -> Array:
        """The slopes of the deflection that eight nodes lack under a constant curvature, unless they are a
        parallelogram.
        """
        centre = np.zeros((1, 2))
        axes, taper = self.axes(centre)[:, 0], self.shape.nodes[:4].prod(axis=1) @ self.corners[:, :4] / 4
        along = np.einsum("eaj,ejk,ek->ea", self.gradients(centre)[:, 0], axes[:, :2], taper)
        height = -along[..., None] * np.cross(axes[:, 2], taper)[:, None] / 2
        slopes = np.einsum(
            "sn,esnj->esj", -2 * points * (1 - points[:, ::-1] ** 2), np.linalg.inv(self._jacobians(points))
        )
        return slopes[..., None, None] * height[:, None, None]

    def _tied_shear(self, points: Array) -> Array:
        shape, normals = self.shape, self._normals
        values, slopes = shape.functions(points), shape.gradients(points)
        natural = np.zeros((len(normals), len(points), 2, len(shape.nodes), 6))
        for a, b in shape.edges:
            if shape.simplex:
                spread = values[:, a, None] * slopes[:, b] - values[:, b, None] * slopes[:, a]
            else:
                spread = np.outer(values[:, a] + values[:, b], shape.nodes[b] - shape.nodes[a]) / 4
            span, middle = self.corners[:, b] - self.corners[:, a], (normals[:, a] + normals[:, b]) / 2
            for node, sign in ((a, -1), (b, 1)):
                own = pairs(sign * middle, np.cross(normals[:, node], span) / 2)
                natural[:, :, :, node] += spread[:, :, None] * own[:, None, None]
        return np.einsum("esnj,esnak->esjak", np.linalg.inv(self._jacobians(points)), natural)

    def _drilling(self, points: Array) -> Array:
        axes, gradients = self.axes(points)[:, :, :, None], self.gradients(points)
        spin = (gradients[..., :1] * axes[:, :, 1] - gradients[..., 1:] * axes[:, :, 0]) / 2
        return pairs(-spin, self.shape.functions(points)[..., None] * axes[:, :, 2])


def _symmetric(gradient: Array) -> Array:
    """From (elements, stations, 2, 2, ...) to the strains 11, 22 and the shear."""
    return np.stack([gradient[:, :, 0, 0], gradient[:, :, 1, 1], gradient[:, :, 0, 1] + gradient[:, :, 1, 0]], axis=2)
