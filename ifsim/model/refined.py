"""The model on a finer mesh. It is always made from the deck's own, so nothing drifts from one mesh to the next."""

from dataclasses import replace

import numpy as np

from ifsim.arrays import Indices
from ifsim.model.attachments import Attachments
from ifsim.model.embedding import Embedding, embedded
from ifsim.model.following import Following
from ifsim.model.forest import Forest
from ifsim.model.hanging import hanging_map
from ifsim.model.model import Model, Section
from ifsim.model.steps import Load, Step
from ifsim.model.ties import Tie, tied


def refined(model: Model, forest: Forest) -> Model:
    """`model` on the mesh of `forest`, which has grown from its own."""
    assert model.refinement is not None
    unrefined, mesh = model.refinement.unrefined, forest.mesh
    hanging, matrix = hanging_map(forest)
    within_bars = np.setdiff1d(mesh.bars, np.arange(len(forest.roots.node_ids)))
    following = Following(unrefined, forest, np.append(hanging, within_bars))

    terms = matrix[hanging].tocoo()
    attached = Attachments(hanging[terms.row], terms.col.astype(int), terms.data)
    for tie in unrefined.ties:
        attached = tied(attached, _tie(tie, forest, following), mesh)
    embeddings = [each._replace(hosts=forest.elements_of(each.hosts)) for each in unrefined.embeddings]
    if len(within_bars):
        hosts = np.flatnonzero(~unrefined.embedded_solids[forest.root_of[: mesh.solid_count]])
        embeddings.append(Embedding(within_bars, hosts, 0.05 * float(forest.longest_edges[hosts].max())))
    for embedding in embeddings:
        attached = embedded(attached, embedding, mesh)[0]

    return replace(
        model,
        mesh=mesh,
        numbering=following.numbering,
        sections=tuple(_section(section, forest) for section in unrefined.sections),
        equations=following.equations(),
        steps=tuple(_step(step, given, forest, following) for step, given in zip(model.steps, unrefined.steps)),
        node_sets={name: following.nodes(nodes) for name, nodes in unrefined.node_sets.items()},
        element_sets={name: forest.elements_of(elements) for name, elements in unrefined.element_sets.items()},
        history_sets={name: following.nodes(nodes) for name, nodes in unrefined.history_sets.items()},
        attachments=attached,
        refinement=replace(model.refinement, forest=forest),
    )


def _section(section: Section, forest: Forest) -> Section:
    one_point = section.one_point
    if len(one_point):
        one_point = np.repeat(one_point, forest.counts[section.elements])
    return replace(section, elements=forest.elements_of(section.elements), one_point=one_point)


def _step(step: Step, given: Step, forest: Forest, following: Following) -> Step:
    plan, path = step.incrementation, given.incrementation.path
    if path is not None and path.monitored_dof is not None:
        plan = replace(plan, path=replace(path, monitored_dof=int(following.dofs(np.array(path.monitored_dof)))))
    loads = tuple(replace(load, targets=_targets(load, forest, following)) for load in given.loads)
    return replace(step, incrementation=plan, prescribed=following.prescribed(given.prescribed), loads=loads)


def _targets(load: Load, forest: Forest, following: Following) -> Indices:
    """A concentrated force stays on its nodes, which keeps its sum and its moment."""
    if load.nodal:
        return following.dofs(load.targets)
    return forest.elements_of(load.targets) if load.kind in ("gravity", "body") else forest.faces_of(load.targets)


def _tie(tie: Tie, forest: Forest, following: Following) -> Tie:
    if not len(tie.faces):
        return tie
    hosts, faces = following.nodes(tie.hosts), forest.faces_of(tie.faces)
    # An edge may run from a tied node to one that both surfaces share.
    secondary = forest.roots.nodes_on(tie.secondary)
    nodes = np.setdiff1d(following.nodes(np.union1d(tie.nodes, np.intersect1d(secondary, tie.hosts))), hosts)
    cells = [(shape, own) for shape, own, _ in forest.mesh.face_nodes(faces)]
    return replace(tie, nodes=nodes, secondary=forest.faces_of(tie.secondary), faces=faces, hosts=hosts, cells=cells)
