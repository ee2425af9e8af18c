"""The model of one analysis.

Degree of freedom `dimension * node + axis` is a displacement. The rotations of reference points come after all those.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.errors import counted
from ifsim.materials.material import Material
from ifsim.model.attachments import Attachments, Equation
from ifsim.model.embedding import Embedding
from ifsim.model.forest import Forest
from ifsim.model.mesh import Mesh
from ifsim.model.steps import Step
from ifsim.model.ties import Tie


@dataclass(frozen=True)
class Hourglass:
    """The control of one-point elements. Its `modulus` is by default 0.005 of the shear modulus.

    One that is not `stiff` is Abaqus's. There, `scale` does not act on an `enhanced` one.
    """

    enhanced: bool = False
    scale: float = 1.0
    modulus: float | None = None
    stiff: bool = False


@dataclass(frozen=True, eq=False)
class Section:
    """The `thickness` of bars is their area. With `hourglass`, the elements that `one_point` marks have one point."""

    elements: Indices
    material: Material
    formulation: str
    thickness: float
    hourglass: Hourglass | None = None
    one_point: Indices = field(default_factory=lambda: np.zeros(0, dtype=bool))

    def by_control(self) -> list[tuple[Hourglass | None, Indices]]:
        """Its elements, apart by their hourglass control."""
        if self.hourglass is None:
            return [(None, self.elements)]
        parts = [(None, self.elements[~self.one_point]), (self.hourglass, self.elements[self.one_point])]
        return [part for part in parts if len(part[1])]


@dataclass(frozen=True, eq=False)
class Numbering:
    dimension: int
    node_count: int
    reference_nodes: Indices

    @property
    def rotations(self) -> tuple[int, ...]:
        """The deck's numbers of a reference point's rotations."""
        return (6,) if self.dimension == 2 else (4, 5, 6)

    @property
    def translations(self) -> int:
        return self.dimension * self.node_count

    @property
    def size(self) -> int:
        return self.translations + len(self.rotations) * len(self.reference_nodes)

    def dofs(self, nodes: Indices, component: int) -> Indices:
        """The dofs that the deck calls `component` (1 to 6), for those of `nodes` that have one."""
        if component <= self.dimension:
            return self.dimension * nodes + component - 1
        if component not in self.rotations:
            return nodes[:0]
        references = np.flatnonzero(np.isin(self.reference_nodes, nodes))
        return self.translations + len(self.rotations) * references + self.rotations.index(component)

    def locate(self, dofs: Indices) -> tuple[Indices, Indices]:
        """The node and the deck's component of each of `dofs`."""
        nodes, axes = np.divmod(dofs, self.dimension)
        turning = dofs >= self.translations
        references, rotations = np.divmod(dofs[turning] - self.translations, len(self.rotations))
        nodes[turning], axes[turning] = self.reference_nodes[references], np.array(self.rotations)[rotations] - 1
        return nodes, axes + 1


@dataclass(frozen=True, eq=False)
class Refinement:
    """How the mesh has come from that of the `unrefined` model. By root, `sizes` are those to reach ahead of damage."""

    unrefined: "Model"
    forest: Forest
    sizes: Array


@dataclass(frozen=True, eq=False)
class Model:
    """`masses` has the node and the mass of each point mass.

    The deck's `ties` and `embeddings` gave the `attachments`, and give them again on a finer mesh.
    The last `joint_equations` of the deck's own model pass rotations from one constraint to another.
    """

    heading: str
    mesh: Mesh
    numbering: Numbering
    materials: tuple[Material, ...]
    sections: tuple[Section, ...]
    equations: tuple[Equation, ...]
    steps: tuple[Step, ...]
    node_sets: dict[str, Indices]
    element_sets: dict[str, Indices]
    history_sets: dict[str, Indices]
    attachments: Attachments = field(default_factory=Attachments)
    masses: tuple[tuple[int, float], ...] = ()
    ties: tuple[Tie, ...] = ()
    embeddings: tuple[Embedding, ...] = ()
    refinement: Refinement | None = None
    joint_equations: int = 0

    @property
    def unrefined(self) -> "Model":
        return self.refinement.unrefined if self.refinement else self

    def roots_of(self, elements: Indices) -> Indices:
        """The elements of the deck's own mesh that they lie in."""
        return self.refinement.forest.root_of[elements] if self.refinement else elements

    @property
    def adapts(self) -> bool:
        """Whether its mesh may change during the analysis."""
        return self.refinement is not None and bool(np.isfinite(self.refinement.sizes).any())

    @cached_property
    def embedded_solids(self) -> Indices:
        """Mask of the solids with an embedded node. They are never halved."""
        inside = np.zeros(len(self.mesh.node_ids), dtype=bool)
        for embedding in self.embeddings:
            inside[embedding.nodes] = True
        return np.concatenate([inside[:0], *(inside[block.nodes].any(axis=1) for block in self.mesh.solids)])

    @property
    def smooth(self) -> bool:
        return all(section.material.smooth for section in self.sections)

    @property
    def competition(self) -> int:
        return max(section.material.competition for section in self.sections)

    @property
    def restrained(self) -> bool:
        """Whether it has artificial forces."""
        return any(s.hourglass for s in self.sections) or any(step.stabilization for step in self.steps)

    @property
    def size_in_words(self) -> str:
        counts = {"node": len(self.mesh.node_ids), "element": self.mesh.element_count, "step": len(self.steps)}
        return ", ".join(counted(count, noun) for noun, count in counts.items())
