"""where=: nodes, elements and boundary faces chosen by a condition on their coordinates."""

from typing import Any

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.deck.language.parameters import Parameters
from ifsim.deck.language.problems import Mistake, shortened
from ifsim.deck.mesh.assembly import Assembly, Scope
from ifsim.deck.mesh.pieces import ELEMENT, SURFACE
from ifsim.mesh.mesh import TOP


def select(kind: str, condition: str, scope: Scope, local: bool, assembly: Assembly, parameters: Parameters) -> Indices:
    """Members of `scope` where the condition holds. A `local` one is in a part's own coordinates."""
    mesh, points = assembly.mesh, assembly.coordinates
    expression = parameters.condition(condition)

    def holds(places: Array) -> Indices:
        def lookup(name: str) -> Any:
            return places[..., "xyz".index(name.lower())] if name.lower() in ("x", "y", "z") else parameters[name]

        value = np.asarray(expression.evaluate(lookup, 1e-6 * mesh.size))
        if value.dtype != bool:
            raise Mistake(f'where="{shortened(condition)}" is no condition; it needs a comparison, as in where="y = 0"')
        return np.broadcast_to(value, places.shape[:-1])

    own = slice(scope.first_node, scope.first_node + len(scope.coordinates))
    inside = np.full(len(points), not scope.name)
    inside[own] = True
    if local:
        points = points.copy()
        points[own] = scope.unplaced
    if kind == ELEMENT:
        corners = [
            block.nodes[:, : len(block.shape.linear.nodes)] for block in (*mesh.solids, *mesh.members) or mesh.blocks
        ]
        members = np.flatnonzero(np.concatenate([holds(points[c].mean(axis=1)) & inside[c[:, 0]] for c in corners]))
    elif kind == SURFACE:
        chosen = np.zeros(len(faces := np.append(mesh.boundary_faces, mesh.sheets(TOP))), dtype=bool)
        for _, nodes, mask in mesh.face_nodes(faces):
            chosen[mask] = (holds(points[nodes]) & inside[nodes]).all(axis=1)
        members = faces[chosen]
    else:
        members = np.flatnonzero(holds(points) & inside & ~assembly.dropped)
    if not len(members):
        spans = ", ".join(f"{axis} from {low:g} to {high:g}" for axis, low, high in zip("xyz", *mesh.bounds))
        raise Mistake(f'where="{shortened(condition)}" selects nothing, so the {kind} is empty; the model has {spans}')
    return members
