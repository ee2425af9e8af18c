"""*Cut, and Abaqus's requests for the force on a surface."""

import numpy as np

from ifsim import limits
from ifsim.arrays import Array, Indices
from ifsim.deck.constraints.constraints import one_node
from ifsim.deck.language.data import Line
from ifsim.deck.language.kinds import LABEL, TEXT, Integer
from ifsim.deck.language.problems import Abandoned, Mistake, Problems
from ifsim.deck.language.schema import ANYWHERE, MODEL, NAME, STEP, Block, Idle, Keyword, Option, by_name, named
from ifsim.deck.language.text import key, unquoted
from ifsim.deck.language.usage import family
from ifsim.deck.mesh.reinforcement import read_point
from ifsim.deck.mesh.sets import Sets
from ifsim.machine.digest import digest
from ifsim.mesh.mesh import SIDES, Mesh, face_normals
from ifsim.mesh.quadrature import rule
from ifsim.model.cuts import ON_PLANE, Cut
from ifsim.model.multipoint import MultipointConstraints

_SECTION = "Integrated Output Section"
_REQUESTS = ("Section Print", "Section File", "Integrated Output")
_SURFACE = Option("surface", TEXT, "element faces in one plane")
_GLOBAL = Idle("the components are in global axes", "axes, orientation, project orientation", warns=True)
_ALWAYS = Idle("the history has every increment, and strains are small", "frequency, update, ref node motion")


def _request(name: str, *options: Option) -> Keyword:
    summary = (
        "Adds the force on a plane surface, and its moment about the origin, to history.csv as *Cut does. "
        "A request that cannot be met gets a warning."
    )
    options = (Option("name", TEXT, "of its columns; default: the surface's"), _SURFACE, *options)
    data = "variables: SOF, SOM"
    return Keyword(name, summary, options, data=data, levels=ANYWHERE, idle=[_GLOBAL, _ALWAYS], lenient=True)


KEYWORDS = (
    Keyword(
        "Cut",
        "Adds NAME.F1 to NAME.M3 to history.csv: the force and the moment that what lies on the normal's side exerts "
        "on the rest, in global axes. It holds for all steps.",
        [
            NAME,
            Option("point", TEXT, 'on the plane, as "x, y, z"; 2D has no z. Moments are about it', required=True),
            Option("normal", TEXT, "of the plane, likewise", required=True),
            Option("elset", LABEL, "only these solids and bars are cut"),
            Option("copies", Integer(low=1, limit=limits.CUTS), "how many in all: NAME_1, NAME_2, and a diagram", 1),
            Option("offset", TEXT, "from each copy to the next"),
        ],
        lines=(0, 0),
        levels=[MODEL, STEP],
        example='*Cut, name=Span, point="100, 150", normal="1, 0", copies=12, offset="200, 0"',
    ),
    _request("Section Print"),
    _request("Section File"),
    _request("Integrated Output", Option("section", TEXT, f"a *{_SECTION}, in place of the surface")),
    Keyword(
        _SECTION,
        "A surface for *Integrated Output.",
        [Option("name", TEXT, "its name"), _SURFACE, Option("ref node", TEXT, "moments are about this node")],
        data="no effect",
        levels=ANYWHERE,
        idle=[_GLOBAL, _ALWAYS, Idle("the node stays where it is", "position", warns=True)],
        lenient=True,
    ),
)


def read_cuts(top: list[Block], sets: Sets, attached: MultipointConstraints, problems: Problems) -> tuple[Cut, ...]:
    blocks, cuts = [member for block in top for member in family(block) if not member.broken], dict[str, Cut]()
    for block in by_name(named(blocks, "Cut"), problems).values():
        with problems.at(block.place):
            for cut in _row(block, sets, attached, problems):
                if cuts.setdefault(key(cut.name), cut) is not cut:
                    raise Mistake(f"there is a cut {cut.name} already")
            if len(cuts) > limits.CUTS:
                raise Mistake(f"this deck is past the limit of {limits.CUTS} cuts")
    for block in named(blocks, *_REQUESTS):
        try:
            cut = _on_surface(block, named(blocks, _SECTION), sets, attached)
            earlier = cuts.setdefault(key(cut.name), cut)
            if digest(earlier[1:]) != digest(cut[1:]):
                raise Mistake(f"another cut has the name {cut.name}")
        except Mistake as mistake:
            problems.warn(block.place, f"*{block.name} has no effect: {mistake}")
            continue
        except Abandoned:  # The surface has reported its own mistake.
            continue
        for line in block.data:
            if others := [name for name in line.fields if name[:1].isalpha() and key(name)[:3] not in ("sof", "som")]:
                problems.warn(line.place, f"ifsim has SOF and SOM on a surface, and no {others[0]}")
    return tuple(cuts.values())


def _row(block: Block, sets: Sets, attached: MultipointConstraints, problems: Problems) -> list[Cut]:
    mesh, name, count = sets.mesh, unquoted(block["name"]), block["copies"]
    point, normal, offset = (
        np.array(read_point(Line(block.place, block[part] or "0, 0, 0"), mesh.dimension, part))
        for part in ("point", "normal", "offset")
    )
    if not normal.any():
        raise Mistake('the normal has no direction; give one such as normal="1, 0, 0"')
    normal = normal / np.abs(normal).max()
    normal /= np.linalg.norm(normal)
    if count > 1 and not offset @ normal:
        raise Mistake('copies= needs an offset from one to the next that leaves the plane, as in offset="150, 0, 0"')
    if block["offset"] and "copies" not in block.given:
        raise Mistake("offset= needs copies=, the number of cuts in all")
    elements = sets.carrying(block["elset"]) if block["elset"] else None
    reach = mesh.coordinates[mesh.used if elements is None else mesh.nodes_of(elements)] @ normal
    points = point + np.outer(np.arange(count), offset)
    missing = np.abs(points @ normal - (points @ normal).clip(reach.min(), reach.max())) > ON_PLANE * mesh.size
    if missing.any():
        where = f"the element set {block['elset']}" if block["elset"] else "the model"
        raise Mistake(f"the plane{f' of copy {missing.argmax() + 1}' * (count > 1)} misses {where}")
    if elements is not None and elements.max() < mesh.solid_count and len(_bars_in(mesh, elements, attached)):
        problems.warn(block.place, f"the set {block['elset']} has none of the bars in it, so their forces are left out")
    if count == 1:
        return [Cut(name, point, normal, point, elements)]
    return [Cut(f"{name}_{number}", at, normal, at, elements, name) for number, at in enumerate(points, 1)]


def _bars_in(mesh: Mesh, solids: Indices, attached: MultipointConstraints) -> Indices:
    inside = np.zeros(len(mesh.node_ids), dtype=bool)
    inside[mesh.nodes_of(solids)] = True
    outside = ~inside
    outside[attached.nodes] = np.bincount(attached.nodes, outside[attached.hosts])[attached.nodes] > 0
    return mesh.first_bar + np.flatnonzero(~outside[mesh.bars].any(axis=1))


def _on_surface(block: Block, sections: list[Block], sets: Sets, attached: MultipointConstraints) -> Cut:
    """Through the elements behind the faces, and the bars in those."""
    mesh, about, name = sets.mesh, np.zeros(sets.mesh.dimension), block["name"]
    if wanted := block.given.get("section"):
        if not (found := [section for section in sections if key(section["name"] or "") == key(wanted)]):
            raise Mistake(f"there is no *{_SECTION} {wanted}")
        block, name = found[0], wanted
        about = mesh.coordinates[one_node(sets, block["ref node"])] if block["ref node"] else about
    if not block["surface"]:
        raise Mistake("it needs a surface")
    faces = sets.faces(block["surface"])
    nodes, normal = mesh.nodes_on(faces), _outward(mesh, faces)
    point = mesh.coordinates[nodes].mean(axis=0)
    distances = (mesh.coordinates - point) @ normal
    if np.abs(distances[nodes]).max() > ON_PLANE * mesh.size:
        raise Mistake(f"the surface {block['surface']} is not plane")
    touching = np.concatenate([np.isin(solids.nodes, nodes).any(axis=1) for solids in mesh.solids])
    behind = np.flatnonzero(touching & ((mesh.centres[: mesh.solid_count] - point) @ normal < 0))
    elements = np.union1d(np.union1d(behind, faces // SIDES), _bars_in(mesh, behind, attached))
    return Cut(unquoted(name or block["surface"]), point, normal, about, elements)


def _outward(mesh: Mesh, faces: Indices) -> Array:
    total, area = np.zeros(mesh.dimension), 0.0
    for shape, nodes, _ in mesh.face_nodes(faces):
        points, weights = rule(shape)
        normals = weights @ face_normals(shape, mesh.coordinates[nodes], points)
        total, area = total - normals.sum(axis=0), area + np.linalg.norm(normals, axis=1).sum()
    if not np.linalg.norm(total) > 0.99 * area:
        raise Mistake("its faces do not all look the same way")
    return total / np.linalg.norm(total)
