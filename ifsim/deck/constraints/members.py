"""What ties and embeddings do to the rotations of beams and shells."""

import numpy as np

from ifsim.arrays import Indices
from ifsim.deck.constraints.constraints import Constraints
from ifsim.deck.language.problems import Place
from ifsim.mesh.mesh import BEAM, Mesh, components
from ifsim.model.multipoint import MultipointConstraints
from ifsim.model.numbering import displacement_dofs
from ifsim.model.rigid import rigid_modes
from ifsim.model.ties import CLOSED, Tie, tied


def tie_members(tie: Tie, place: Place, constraints: Constraints, mesh: Mesh) -> bool:
    """Whether it has any. A node turns with its hosts, and one across a gap leaves the tie for a rigid arm."""
    if len(tie.facets) or not np.isin(np.append(tie.nodes, tie.hosts), mesh.turning).any():
        return False
    numbering, dimension, own = constraints.numbering, mesh.dimension, tied(MultipointConstraints(), tie, mesh)
    nodes, starts = np.unique(own.nodes, return_index=True)
    turns = np.isin(np.arange(len(mesh.node_ids)), numbering.reference_nodes)
    for node, hosts, weights in zip(nodes, np.split(own.hosts, starts[1:]), np.split(own.weights, starts[1:])):
        if not turns[hosts].all():
            continue
        theirs, gap = numbering.rotation_dofs(hosts), mesh.coordinates[node] - weights @ mesh.coordinates[hosts]
        for dof, others in zip(numbering.rotation_dofs(node), theirs.T) if turns[node] and tie.turns else ():
            constraints.add([(dof, 1), *zip(others, -weights)], place)
        if np.linalg.norm(gap) > CLOSED * mesh.size:
            levers = rigid_modes(np.tile(gap, (dimension, 1)), np.arange(dimension))
            dofs = np.hstack([displacement_dofs(hosts, dimension), theirs]).ravel()
            for dof, lever in zip(displacement_dofs(node, dimension), levers):
                constraints.add([(dof, 1), *zip(dofs, -np.outer(weights, lever).ravel())], place)
            tie.nodes = tie.nodes[tie.nodes != node]
    return True


def hold_twist(embedded: Indices, place: Place, constraints: Constraints, mesh: Mesh) -> None:
    """A straight beam that is wholly embedded could spin about its axis, so one of its nodes is held that way."""
    tables = [block.nodes for block in mesh.members if block.member == BEAM]
    if mesh.dimension == 2 or not tables:
        return
    first = np.concatenate([np.repeat(nodes[:, 0], nodes.shape[1]) for nodes in tables])
    labels = components(len(mesh.node_ids), first, np.concatenate([nodes.ravel() for nodes in tables]))
    for label in np.intersect1d(labels[first], labels[embedded]):
        nodes = np.flatnonzero(labels == label)
        _, sizes, axes = np.linalg.svd(mesh.coordinates[nodes] - mesh.coordinates[nodes[0]], full_matrices=False)
        if np.isin(nodes, embedded).all() and sizes[1] < 1e-3 * sizes[0]:
            constraints.add(zip(constraints.numbering.rotation_dofs(nodes[0]), axes[0].round(9)), place)
