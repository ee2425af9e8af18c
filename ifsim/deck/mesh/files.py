"""*Mesh: the mesh of another file."""

from ifsim.deck.language.idleness import report_idle
from ifsim.deck.language.kinds import FILE, POSITIVE, Integer
from ifsim.deck.language.outline import outline
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.reader import Reader
from ifsim.deck.language.schema import MESH_LEVELS, Block, Keyword, Option, named
from ifsim.deck.language.vocabulary import Vocabulary
from ifsim.deck.mesh.element_types import ELSET
from ifsim.deck.mesh.pieces import ELEMENT, Group, Piece
from ifsim.deck.mesh.tables import listed_mesh
from ifsim.errors import DeckError, InputError

_MESH_ONLY = ("Heading", "Node", "Element", "Nset", "Elset", "Surface", "System")
KEYWORDS = (
    Keyword(
        "Mesh",
        "A mesh file that meshio reads, an .inp mesh, or a .geo or STEP file for Gmsh. "
        "Named groups become sets and surfaces.",
        [
            Option("input", FILE, "the file", required=True),
            ELSET,
            Option("scale", POSITIVE, "multiplies the coordinates", 1.0),
            Option("size", POSITIVE, "for Gmsh: the largest element size, in the file's units"),
            Option("order", Integer(1, 2), "for Gmsh: linear or quadratic elements"),
        ],
        levels=MESH_LEVELS,
        example="*Mesh, input=panel.msh, elset=Panel",
    ),
)


def named_mesh(block: Block, blocks: list[Block], vocabulary: Vocabulary, problems: Problems) -> Piece:
    """The sets of an .inp mesh are added to `blocks`."""
    block.require_sound()
    read = _mesh_file(block, blocks, vocabulary, problems)
    for nodes in read.nodes:
        nodes.coordinates = nodes.coordinates * block["scale"]
    dimension = max((cells.type.dimension for cells in read.cells), default=0)
    if dimension < 2 and not any(cells.type.bar and not cells.type.from_file for cells in read.cells):
        raise Mistake(f"{block['input']} has no 2D or 3D elements; in Gmsh, put the solid in a physical group too")
    for cells in read.cells:
        cells.turnable = True
        if block["elset"] and cells.type.dimension == dimension:
            read.groups.append(Group(ELEMENT, block["elset"], cells.ids, block))
    return read


def _mesh_file(block: Block, blocks: list[Block], vocabulary: Vocabulary, problems: Problems) -> Piece:
    from ifsim.deck.mesh.formats.reading import GEOMETRY_SUFFIXES, file_mesh

    path = block["input"]
    if path.suffix.lower() not in GEOMETRY_SUFFIXES and (block["size"] or block["order"]):
        raise Mistake(f"size and order are for Gmsh, but {path.name} is a mesh already")
    if path.suffix.lower() != ".inp":
        return file_mesh(block, problems)
    with problems.all_or_nothing():
        try:
            inner = outline(Reader(path, vocabulary, {}, problems).blocks(), problems)
        except DeckError:
            raise
        except InputError as error:
            raise Mistake(str(error)) from None
    for other in inner:
        if other.name not in _MESH_ONLY and not other.keyword.no_effect:
            raise Mistake(
                f"{path} has *{other.name} at line {other.place.line}, so it is more than a mesh; read it with *Include"
            )
    report_idle(inner, problems)
    for other in named(inner, "Nset", "Elset", "Surface"):
        other.order = block.order + other.order / (inner[-1].order + 1)
        blocks.append(other)
    with problems.all_or_nothing():
        return listed_mesh(inner, problems)
