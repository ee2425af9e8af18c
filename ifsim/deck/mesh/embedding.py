"""*Embedded Element: nodes that move with the solid around them."""

import numpy as np

from ifsim.arrays import Indices
from ifsim.deck.language.kinds import FLAG, LABEL, Number
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import MANY, MESH_LEVELS, Block, Keyword, Option
from ifsim.deck.mesh.assembly import Assembly, Scope
from ifsim.deck.mesh.sets import Sets
from ifsim.model.attachments import Attachments
from ifsim.model.locating import Locator

_EXTERIOR, _ROUND_OFF = 0.05, 1e-6
KEYWORDS = (
    Keyword(
        "Embedded Element",
        "Bars or solids whose nodes move with the solids that they lie in. The host loses no volume.",
        [
            Option("host elset", LABEL, "the hosts; default: all other solids"),
            Option(
                "exterior tolerance",
                Number(low=0),
                f"how far outside a node may lie, over the hosts' mean size; default: {_EXTERIOR}",
            ),
            Option(
                "absolute exterior tolerance", Number(low=0), "the same as a length; of the two, the smaller counts"
            ),
            Option("roundoff tolerance", Number(0, 0.01), "smaller weights go to the others", _ROUND_OFF),
            Option("embed nodes", FLAG, "the data are nodes and node sets", False),
        ],
        data="the embedded elements and element sets",
        lines=(1, MANY),
        levels=MESH_LEVELS,
        idle=["name"],
        refused=["partial embed"],
        example="*Embedded Element, host elset=Concrete\nBars, Stirrups",
    ),
)


def read_embedding(attached: Attachments, block: Block, scope: Scope, sets: Sets, problems: Problems) -> Attachments:
    find, parts = sets.nodes if block["embed nodes"] else sets.carrying, [np.zeros(0, dtype=int)]
    with problems.all_or_nothing():
        for line in problems.bounded(block.data):
            with problems.at(line.place):
                parts += [find(name, scope) for name in line.fields if name]
    members, mesh = np.concatenate(parts), sets.mesh
    hosts = sets.carrying(block["host elset"], scope) if block["host elset"] else np.arange(mesh.solid_count)
    if not block["embed nodes"]:
        hosts, members = np.setdiff1d(hosts, members), mesh.nodes_of(members)
    hosts = hosts[hosts < mesh.solid_count]
    if not len(hosts):
        raise Mistake("there is no solid element to be the host, beside the embedded ones")
    relative, absolute = block["exterior tolerance"], block["absolute exterior tolerance"]
    return embedded(attached, sets.assembly, members, hosts, relative, absolute, block["roundoff tolerance"])


def embedded(
    attached: Attachments,
    assembly: Assembly,
    nodes: Indices,
    hosts: Indices,
    relative: float | None = None,
    absolute: float | None = None,
    slight: float = _ROUND_OFF,
) -> Attachments:
    """A node that lies just outside is extrapolated to, so that it still turns with its host."""
    mesh = assembly.mesh
    cells = [(block.shape, block.nodes[rows]) for block, rows, _ in mesh.split(hosts)]
    nodes, locator = np.setdiff1d(nodes, mesh.nodes_of(hosts)), Locator(mesh.coordinates, cells)
    if not len(nodes):
        return attached
    given = [length for length in ((relative or 0) * locator.size, absolute) if length]
    tolerance = min(given, default=_EXTERIOR * locator.size)
    spots = locator.locate(mesh.coordinates[nodes], tolerance)
    if len(outside := nodes[spots.groups < 0]):
        name, place = assembly.describe_node(outside[0])
        position = ", ".join(f"{coordinate:.6g}" for coordinate in mesh.coordinates[outside[0]])
        raise Mistake(
            f"{name} ({place}) lies at ({position}), outside the host elements by more than {tolerance:.3g}"
            f"{f', and so do {len(outside) - 1} more' * (len(outside) > 1)}; move it inside, or check the hosts"
        )
    terms = [
        (np.repeat(nodes[points], around.shape[1]), around.ravel(), shape.functions(natural).ravel())
        for points, shape, around, natural in spots.each(cells)
    ]
    rows, columns, weights = (np.concatenate(part) for part in zip(*terms))
    return attached.extended(len(mesh.node_ids), rows, columns, weights, max(slight, 1e-12))
