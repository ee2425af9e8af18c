"""The model of one analysis."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.errors import counted
from ifsim.materials.material import Bifurcation, Material
from ifsim.mesh.mesh import AXISYMMETRIC, Mesh
from ifsim.mesh.refinement_tree import RefinementTree
from ifsim.model.contact import ContactSurfaces
from ifsim.model.cuts import Cut
from ifsim.model.discrete import Arms, Lumped
from ifsim.model.embedding import Embedding
from ifsim.model.imposed import WHOLE, Heating, InitialStress, Tendon
from ifsim.model.interfaces import Interface
from ifsim.model.members import Fibres, Profile
from ifsim.model.multipoint import Equation, MultipointConstraints
from ifsim.model.numbering import Numbering
from ifsim.model.steps import Step
from ifsim.model.ties import Tie

MERIDIONAL, HOOP = "meridional", "hoop"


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
    """The `thickness` of bars is their area. With `hourglass`, the elements that `one_point` marks have one point.

    In axisymmetry, bars are the MERIDIONAL or the HOOP half of a `layer`, and their area is that over their spacing.
    """

    elements: Indices
    material: Material
    formulation: str
    thickness: float
    hourglass: Hourglass | None = None
    one_point: Indices = field(default_factory=lambda: np.zeros(0, dtype=bool))
    layer: str = ""
    incompatible: Indices = field(default_factory=lambda: np.zeros(0, dtype=bool))
    """If any of its elements have incompatible modes, their mask."""
    fibres: Fibres | None = None
    profile: Profile | None = None
    """A member has a section for each material, and all have the same `profile`. The last is its main one."""

    def by_control(self) -> list[tuple[Hourglass | None, bool, Indices]]:
        """Its elements, apart by their hourglass control and by whether they have incompatible modes."""
        plain = np.zeros(len(self.elements), dtype=bool)
        reduced, enhanced = (
            self.one_point if self.hourglass else plain,
            self.incompatible if len(self.incompatible) else plain,
        )
        parts = [(None, False, ~reduced & ~enhanced), (self.hourglass, False, reduced), (None, True, enhanced)]
        return [(control, modes, self.elements[mask]) for control, modes, mask in parts if mask.any()]


@dataclass(frozen=True, eq=False)
class Refinement:
    """How the mesh has come from that of the `unrefined` model. By root, `sizes` are those to reach ahead of damage."""

    unrefined: "Model"
    tree: RefinementTree
    sizes: Array


@dataclass(frozen=True, eq=False)
class Model:
    """`masses` has the node and the mass of each point mass.

    The deck's `ties` and `embeddings` gave the `multipoint`, and give them again on a finer mesh.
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
    multipoint: MultipointConstraints = field(default_factory=MultipointConstraints)
    masses: tuple[tuple[int, float], ...] = ()
    ties: tuple[Tie, ...] = ()
    embeddings: tuple[Embedding, ...] = ()
    refinement: Refinement | None = None
    joint_equations: int = 0
    cuts: tuple[Cut, ...] = ()
    heating: Heating | None = None
    initial_stress: InitialStress | None = None
    interfaces: tuple[Interface, ...] = ()
    contacts: tuple[ContactSurfaces, ...] = ()
    tendons: tuple[Tendon, ...] = ()
    large_rotation: bool = False
    arms: Arms | None = None
    lumped: tuple[Lumped, ...] = ()
    velocities: Array | None = None
    """Of all dofs, before the first step."""

    @property
    def couplings(self) -> list[Indices]:
        """Tables of the dofs that something other than an element joins in the matrix."""
        return [each.dofs for each in self.lumped] + ([self.arms.dofs] if self.arms else [])

    @cached_property
    def linear_equations(self) -> tuple[Equation, ...]:
        """Those that no arms stand for."""
        replaced = set(self.arms.replaced.tolist()) if self.arms and self.large_rotation else ()
        return tuple(equation for number, equation in enumerate(self.equations) if number not in replaced)

    @property
    def linked_dofs(self) -> Indices:
        """Those that arms and dashpots hold."""
        held = [each.dofs[each.damping.any(axis=2)] for each in self.lumped if not each.mass.any()]
        held += [self.arms.dofs.ravel()] if self.arms and self.large_rotation else []
        return np.concatenate([np.zeros(0, dtype=int), *held])

    @property
    def staged(self) -> bool:
        return not all(step.stage.same_as(WHOLE) for step in self.steps)

    @property
    def imposes_strain(self) -> bool:
        """Whether the strain that a material feels may differ from that of the displacements."""
        aging = any(section.material.long_term for section in self.sections)
        return bool(self.heating or self.initial_stress or aging or self.staged)

    @property
    def proportional(self) -> bool:
        """Whether its response is in proportion to its loads, while no material changes."""
        timed = any(step.creeps or step.integration for step in self.steps)
        return not (self.imposes_strain or self.interfaces or self.contacts or timed or self.large_rotation)

    def temperatures_at(self, time: float) -> Array:
        """At a total `time`, if each step runs to its end."""
        found, start = self.heating.initial if self.heating else np.zeros(0), 0.0
        for step in self.steps:
            if time > start:
                found = step.heated(found, min(time - start, step.incrementation.period), start)
            start += step.duration
        return found

    @property
    def unrefined(self) -> "Model":
        return self.refinement.unrefined if self.refinement else self

    def roots_of(self, elements: Indices) -> Indices:
        """The elements of the deck's own mesh that they lie in."""
        return self.refinement.tree.root_of[elements] if self.refinement else elements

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
    def axisymmetric(self) -> bool:
        return any(section.formulation == AXISYMMETRIC for section in self.sections)

    @property
    def smooth(self) -> bool:
        return all(section.material.smooth for section in self.sections)

    @property
    def bifurcation(self) -> Bifurcation:
        joints = (interface.law.bifurcation for interface in self.interfaces)
        return max([*joints, *(section.material.bifurcation for section in self.sections)])

    @property
    def restrained(self) -> bool:
        """Whether it has artificial forces."""
        return any(s.hourglass for s in self.sections) or any(step.stabilization for step in self.steps)

    @property
    def size_in_words(self) -> str:
        counts = {"node": len(self.mesh.node_ids), "element": self.mesh.element_count, "step": len(self.steps)}
        return ", ".join(counted(count, noun) for noun, count in counts.items())
