"""The model on a finer mesh. It is always made from the deck's own, so nothing drifts from one mesh to the next."""

from dataclasses import replace

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.mesh.hanging import hanging_map
from ifsim.mesh.refinement_tree import RefinementTree
from ifsim.model.embedding import Embedding, embedded
from ifsim.model.following import Following
from ifsim.model.model import Model, Section
from ifsim.model.multipoint import MultipointConstraints
from ifsim.model.steps import Load, Step
from ifsim.model.ties import Tie, tied


def refined(model: Model, tree: RefinementTree) -> Model:
    """`model` on the mesh of `tree`, which has grown from its own."""
    assert model.refinement is not None
    unrefined, mesh = model.refinement.unrefined, tree.mesh
    hanging, matrix = hanging_map(tree)
    within_bars = np.setdiff1d(mesh.bars, np.arange(len(tree.roots.node_ids)))
    following = Following(unrefined, tree, np.append(hanging, within_bars))

    terms = matrix[hanging].tocoo()
    attached = MultipointConstraints(hanging[terms.row], terms.col.astype(int), terms.data)
    for tie in unrefined.ties:
        attached = tied(attached, _tie(tie, tree, following), mesh)
    embeddings = [each._replace(hosts=tree.elements_of(each.hosts)) for each in unrefined.embeddings]
    if len(within_bars):
        hosts = np.flatnonzero(~unrefined.embedded_solids[tree.root_of[: mesh.solid_count]])
        embeddings.append(Embedding(within_bars, hosts, 0.05 * float(tree.longest_edges[hosts].max())))
    for embedding in embeddings:
        attached = embedded(attached, embedding, mesh)[0]

    return replace(
        model,
        mesh=mesh,
        numbering=following.numbering,
        sections=tuple(_section(section, tree) for section in unrefined.sections),
        equations=following.equations(),
        steps=tuple(_step(step, given, tree, following) for step, given in zip(model.steps, unrefined.steps)),
        node_sets={name: following.nodes(nodes) for name, nodes in unrefined.node_sets.items()},
        element_sets={name: tree.elements_of(elements) for name, elements in unrefined.element_sets.items()},
        history_sets={name: following.nodes(nodes) for name, nodes in unrefined.history_sets.items()},
        multipoint=attached,
        lumped=tuple(replace(each, dofs=following.dofs(each.dofs)) for each in unrefined.lumped),
        velocities=None if unrefined.velocities is None else _prolonged(unrefined.velocities, unrefined, tree),
        refinement=replace(model.refinement, tree=tree),
    )


def _prolonged(vector: Array, model: Model, tree: RefinementTree) -> Array:
    nodal = tree.prolongation(RefinementTree.of(tree.roots)) @ model.numbering.by_node(vector)
    return np.append(nodal, vector[model.numbering.translations :])


def _section(section: Section, tree: RefinementTree) -> Section:
    one_point, incompatible = (
        np.repeat(mask, tree.counts[section.elements]) if len(mask) else mask
        for mask in (section.one_point, section.incompatible)
    )
    return replace(section, elements=tree.elements_of(section.elements), one_point=one_point, incompatible=incompatible)


def _step(step: Step, given: Step, tree: RefinementTree, following: Following) -> Step:
    plan, path = step.incrementation, given.incrementation.path
    if path is not None and path.monitored_dof is not None:
        plan = replace(plan, path=replace(path, monitored_dof=int(following.dofs(np.array(path.monitored_dof)))))
    loads = tuple(replace(load, targets=_targets(load, tree, following)) for load in given.loads)
    if own := given.eigenproblem:
        pattern = tuple(replace(load, targets=_targets(load, tree, following)) for load in own.loads)
        step = replace(step, eigenproblem=replace(own, loads=pattern, prescribed=following.prescribed(own.prescribed)))
    return replace(step, incrementation=plan, prescribed=following.prescribed(given.prescribed), loads=loads)


def _targets(load: Load, tree: RefinementTree, following: Following) -> Indices:
    """A concentrated force stays on its nodes, which keeps its sum and its moment."""
    if load.nodal:
        return following.dofs(load.targets)
    return tree.elements_of(load.targets) if load.kind in ("gravity", "body") else tree.faces_of(load.targets)


def _tie(tie: Tie, tree: RefinementTree, following: Following) -> Tie:
    if not len(tie.faces):
        return tie
    hosts, faces = following.nodes(tie.hosts), tree.faces_of(tie.faces)
    # An edge may run from a tied node to one that both surfaces share.
    secondary = tree.roots.nodes_on(tie.secondary)
    nodes = np.setdiff1d(following.nodes(np.union1d(tie.nodes, np.intersect1d(secondary, tie.hosts))), hosts)
    cells = [(shape, own) for shape, own, _ in tree.mesh.face_nodes(faces)]
    return replace(tie, nodes=nodes, secondary=tree.faces_of(tie.secondary), faces=faces, hosts=hosts, cells=cells)
