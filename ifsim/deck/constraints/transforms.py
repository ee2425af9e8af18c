"""*Transform: local axes for the conditions, loads and equations of some nodes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.constraints.constraints import Constraints
from ifsim.deck.language.kinds import LABEL, AbaqusChoice
from ifsim.deck.language.problems import Mistake, Place, Problems
from ifsim.deck.language.schema import MESH_LEVELS, Block, Keyword, Option, numbers
from ifsim.deck.mesh.assembly import Scope
from ifsim.deck.mesh.sets import Sets
from ifsim.deck.mesh.tables import unit
from ifsim.model.numbering import Numbering

KEYWORDS = (
    Keyword(
        "Transform",
        "Local axes for the *Boundary, *Cload and *Equation of some nodes, and for their columns in history.csv. "
        "Frames stay in global axes.",
        [
            Option("nset", LABEL, "the nodes", required=True),
            Option(
                "type",
                AbaqusChoice("r", "c", lacking="s"),
                "rectangular, or cylindrical: radial, tangential, axial",
                "r",
            ),
        ],
        data="two points, as six numbers. r: on the local x axis, and in the local xy plane. c: on the axis",
        lines=(1, 1),
        levels=MESH_LEVELS,
        example="*Transform, nset=Rim, type=C\n0, 0, 0, 0, 0, 1",
    ),
)


class Transforms:
    """Of the nodes that are `held` by an element or a constraint."""

    def __init__(self, sets: Sets, held: Callable[[], Indices], problems: Problems) -> None:
        self._axes: dict[int, tuple[Array, Place]] = {}
        for scope, block in sets.assembly.given("Transform"):
            with problems.at(block.place):
                nodes = np.intersect1d(sets.nodes(block["nset"], scope), held())
                for node, axes in zip(nodes.tolist(), _axes(block, scope, nodes, sets)):
                    earlier, place = self._axes.setdefault(node, (axes, block.place))
                    if not np.allclose(earlier, axes):
                        raise Mistake(f"{sets.assembly.describe_node(node)[0]} has other local axes at {place}")

    def numbered(self, numbering: Numbering) -> Numbering:
        """With a twin for each of their dofs."""
        rows = []
        for node, (axes, _) in self._axes.items():
            for components in (range(1, numbering.dimension + 1), numbering.rotations):
                own = [
                    (int(dof), (each - 1) % 3) for each in components for dof in numbering.dofs(np.array([node]), each)
                ]
                rows += [(dof, other, axes[j, i]) for dof, i in own for other, j in own if abs(axes[j, i]) > 1e-14]
        if not rows:
            return numbering
        dofs, others, weights = map(np.array, zip(*sorted(rows)))
        numbering = replace(numbering, transformed=np.unique(dofs))
        return replace(numbering, axes=(dofs, numbering.local(others), weights))

    def add_to(self, constraints: Constraints) -> None:
        numbering = constraints.numbering
        if numbering.axes:
            dofs, twins, weights = numbering.axes
            ends = np.searchsorted(dofs, numbering.transformed, "right")
            for dof, node, start, stop in zip(
                numbering.transformed, numbering.locate(numbering.transformed)[0], [0, *ends], ends
            ):
                constraints.add([(dof, 1), *zip(twins[start:stop], -weights[start:stop])], self._axes[node][1])


def _axes(block: Block, scope: Scope, nodes: Indices, sets: Sets) -> Array:
    """(nodes, local axis, global axis)."""
    block.require_sound()
    line = next(iter(block.data))
    origin, first, second = scope.placed(np.append(np.zeros(3), numbers(line, 6, "*Transform")).reshape(3, 3))
    if block["type"] == "r":
        x = np.tile(unit(first - origin, "the local x axis", line.place), (len(nodes), 1))
        z = unit(np.cross(first - origin, second - origin), "the local z axis, across the two points,", line.place)
    else:
        z, arms = unit(second - first, "the axis", line.place), sets.assembly.coordinates[nodes] - first
        x = arms - np.outer(arms @ z, z)
        if len(on_axis := nodes[(radii := np.linalg.norm(x, axis=1)) < 1e-9 * sets.mesh.size]):
            raise Mistake(
                f"{sets.assembly.describe_node(on_axis[0])[0]} lies on the axis, so it has no radial direction"
            )
        x /= radii[:, None]
    if sets.mesh.dimension == 2 and abs(z[2]) < 1 - 1e-9:
        raise Mistake("in a 2D model, the first two local axes must lie in the plane", line.place)
    return np.stack([x, np.cross(z, x), np.broadcast_to(z, x.shape)], axis=1)
