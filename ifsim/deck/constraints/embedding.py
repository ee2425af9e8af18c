"""*Embedded Element: nodes that move with the solid around them."""

import numpy as np

from ifsim.arrays import Indices
from ifsim.deck.language.kinds import FLAG, LABEL, Number
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import MANY, MESH_LEVELS, ONLY_A_NAME, Block, Keyword, Option
from ifsim.deck.mesh.assembly import Assembly, Scope
from ifsim.deck.mesh.sets import Sets
from ifsim.mesh.locating import mean_length
from ifsim.mesh.mesh import Mesh
from ifsim.model.embedding import ROUND_OFF, Embedding, embedded
from ifsim.model.multipoint import MultipointConstraints

_EXTERIOR = 0.05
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
            Option("roundoff tolerance", Number(0, 0.01), "smaller weights go to the others", ROUND_OFF),
            Option("embed nodes", FLAG, "the data are nodes and node sets", False),
        ],
        data="the embedded elements and element sets",
        lines=(1, MANY),
        levels=MESH_LEVELS,
        idle=[ONLY_A_NAME],
        refused=["partial embed"],
        example="*Embedded Element, host elset=Concrete\nBars, Stirrups",
    ),
)


def read_embedding(block: Block, scope: Scope, sets: Sets, problems: Problems) -> Embedding:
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
    return embedding_of(mesh, members, hosts, relative, absolute)._replace(slight=block["roundoff tolerance"])


def embedding_of(
    mesh: Mesh, nodes: Indices, hosts: Indices, relative: float | None = None, absolute: float | None = None
) -> Embedding:
    size = mean_length(mesh.coordinates, [(block.shape, block.nodes[rows]) for block, rows, _ in mesh.split(hosts)])
    given = [length for length in ((relative or 0) * size, absolute) if length]
    return Embedding(np.setdiff1d(nodes, mesh.nodes_of(hosts)), hosts, min(given, default=_EXTERIOR * size))


def attach(attached: MultipointConstraints, embedding: Embedding, assembly: Assembly) -> MultipointConstraints:
    attached, outside = embedded(attached, embedding, assembly.mesh)
    if len(outside):
        name, place = assembly.describe_node(outside[0])
        position = ", ".join(f"{coordinate:.6g}" for coordinate in assembly.mesh.coordinates[outside[0]])
        raise Mistake(
            f"{name} ({place}) lies at ({position}), outside the host elements by more than {embedding.tolerance:.3g}"
            f"{f', and so do {len(outside) - 1} more' * (len(outside) > 1)}; move it inside, or check the hosts"
        )
    return attached
