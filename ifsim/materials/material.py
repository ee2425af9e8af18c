"""The material seam: all that regions, solvers and writers may ask of a material.

A model is a frozen subclass. It overrides what it needs; the defaults are those of linear elasticity.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ifsim.arrays import Array
from ifsim.machine.digest import Record
from ifsim.materials.cohesion import Cohesion
from ifsim.materials.design import Uncertainty
from ifsim.materials.elasticity import Elasticity
from ifsim.materials.interaction import Nonlocal, Smearing
from ifsim.materials.long_term import LongTerm
from ifsim.materials.quantities import DAMAGE, STRAIN, STRESS, Quantity
from ifsim.materials.response import DamageTangent, History, Points, Response, Severity, Source
from ifsim.materials.thermal import Thermal
from ifsim.mesh.quadrature import Lengths

CRUSHED = 0.1
Outputs = dict[Quantity, Callable[[Response], Array]]


class Remark(NamedTuple):
    """On a material in a mesh. By its `weight` it is a note (0), a warning (1) or an error (2)."""

    text: str
    weight: int = 0


class MeanStrength(NamedTuple):
    """Of a concrete grade, in MPa; and the deck's units in each MPa and mm."""

    fcm: float
    stress: float
    length: float


class Envelope(NamedTuple):
    """The stress under a uniaxial strain that only grows, from the elastic limit on. `plastic` is what unloading
    leaves.

    `recovery` is the share of this damage that the opposite stress makes good.
    """

    strains: Array
    stresses: Array
    plastic: Array
    recovery: float

    @staticmethod
    def of_crack(cohesion: Cohesion, young: float, size: float) -> "Envelope":
        """It closes without a trace."""
        strength, places = float(cohesion.strength_in(np.array(size), young)), np.linspace(0, 1, 61) ** 2
        stresses = strength * cohesion.softening(cohesion.softening.end * places)[0]
        strains = cohesion.softening.end * places * cohesion.energy / (strength * size) + stresses / young
        return Envelope(strains, stresses, 0 * strains, 1.0)


class Bifurcation(IntEnum):
    """How often the equations have several solutions, of which only some are stable."""

    NEVER = 0
    SELDOM = 1
    ALWAYS = 2


Sizes = Callable[[], Lengths]
"""They are measured on request."""


@dataclass(frozen=True)
class Material:
    """`process` names what changes in it. The flow of a `plastic` one ties its change of volume, and locks elements.

    One that is not `smooth` cracks point by point, in jumps that Newton's method cannot follow. Its `milestone`, if
    any, is "cracking" or "yield". `sources` says where each of its `constants` came from, if not from the deck.
    The strains that `thermal` and `long_term` impose are subtracted before it is asked.
    """

    name: str
    elasticity: Elasticity
    density: float | None
    sources: tuple[tuple[str, str], ...] = field(default=(), kw_only=True, compare=False, repr=False)
    grade: MeanStrength | None = field(default=None, kw_only=True, compare=False, repr=False)
    thermal: Thermal | None = field(default=None, kw_only=True, repr=False)
    long_term: LongTerm | None = field(default=None, kw_only=True, repr=False)
    damping: tuple[float, float] = field(default=(0.0, 0.0), kw_only=True, repr=False)
    """Rayleigh's factors on the mass and on the stiffness."""

    process: ClassVar[str] = ""
    milestone: ClassVar[str] = ""
    plastic: ClassVar[bool] = False
    smooth: ClassVar[bool] = True
    cracks: ClassVar[bool] = False

    def identity(self) -> Record:
        """All that decides its response. Stored files depend on it."""
        raise NotImplementedError

    def constants(self) -> dict[str, Any]:
        """Its name and values, for people to read."""
        return {"name": self.name, "E": self.elasticity.young, "ν": self.elasticity.poisson}

    @property
    def uniaxial(self) -> bool:
        """Whether it can serve a bar, whose strain has one component."""
        return True

    def envelopes(self, size: float) -> tuple["Envelope", "Envelope"] | None:
        """If it can serve a beam but no bar: its curves in tension and compression, in an element of this length."""
        return None

    @property
    def full_integration(self) -> bool:
        """Whether a model that has it gives its one-point elements all their points."""
        return False

    @property
    def relaxation(self) -> float:
        """The time by which its stress lags, if it is viscous."""
        return 0.0

    @property
    def creeps(self) -> bool:
        """Whether it changes in a *Visco step."""
        return self.long_term is not None

    @property
    def in_shear(self) -> Uncertainty | None:
        """How it did against tests of members that failed in shear."""
        return None

    @property
    def bifurcation(self) -> Bifurcation:
        return Bifurcation.NEVER

    def remarks(self, measured: Sizes) -> list[Remark]:
        """What a user should know of it in its elements."""
        return []

    def virgin_history(self, count: int, components: int) -> History:
        return {}

    def frozen(self, points: Points, history: History) -> Response:
        """The response if the history stayed as it is."""
        return Response(points, points.strain, points.strain, np.ones(len(points.strain)), history)

    def respond(self, points: Points, committed: Response) -> Response:
        """One increment on from `committed`, which stays as it is."""
        return Response(points, points.strain, points.strain, committed.integrity, committed.history)

    def stress(self, response: Response) -> Array:
        stress = response.elastic_strain @ self.elasticity.matrix(response.strain.shape[1])
        weakened = np.flatnonzero(response.integrity < 1)
        stress[weakened] *= response.integrity[weakened, None]
        return stress

    def outputs(self) -> Outputs:
        return {STRESS: self.stress, STRAIN: lambda r: r.strain, DAMAGE: lambda r: np.zeros(len(r.strain))}

    def toward_milestone(self, response: Response) -> Array:
        """If it has a `milestone`: at each point, 0 until that begins, and at least 1 once it is worth reporting."""
        raise NotImplementedError

    def unclosed_energy(self, response: Response) -> Array | None:
        """If its cracks should close and do not: what more the compressed ones would store, for each volume."""
        return None

    def cracked(self, response: Response) -> Array:
        """If it `cracks`: whether the inelastic strain of each point is a crack's."""
        raise NotImplementedError

    def crushed(self, response: Response) -> Array:
        """Whether each point has lost the share CRUSHED of its compressive strength."""
        return np.zeros(len(response.strain), dtype=bool)

    def soundness(self, response: Response) -> Array:
        """The share of its stiffness that each point would keep under any stress. Hourglass control fades with it."""
        return response.integrity

    # For the control of increments. `volumes` are those of the points, and one response is nonlinear.

    def dissipation(self, before: Response, after: Response, volumes: Array) -> float:
        """The energy that the increment has dissipated."""
        return 0.0

    def dissipation_gradient(self, before: Response, after: Response) -> DamageTangent | None:
        """The slopes of that energy for each volume, at the active points."""
        return None

    def severity(self, before: Response, after: Response, volumes: Array) -> Severity:
        return Severity()

    def utilisation(self, response: Response) -> Array:
        """At each point. It rises in proportion to the loads, and is 1 where a virgin point begins to change."""
        return np.zeros(len(response.strain))

    def progress(self, response: Response) -> Array:
        """How far each point has changed; 0 where it is virgin."""
        return np.zeros(0)

    def exhausted(self, response: Response) -> bool:
        """Whether some point has reached the end of its law, so that a level load will stay level."""
        return False

    # For a field.

    @property
    def averaging(self) -> Nonlocal | None:
        """Its part in the nonlocal equation, if it has one."""
        return None

    @property
    def smearing(self) -> Smearing | None:
        """Its part in the equation of a phase field, if it has one."""
        return None

    @property
    def has_field(self) -> bool:
        return bool(self.averaging or self.smearing)

    def resolving_size(self, order: int) -> float:
        """The longest edge of an element of this order that resolves its field's length well."""
        part = self.averaging or self.smearing
        return part.resolving_size(order) if part else np.inf

    def alone(self) -> "Material":
        """What stands for it in a single point, which has no neighbours to share a field with."""
        return self

    def source(self, strain: Array) -> Source | None:
        return None

    @property
    def threshold(self) -> float:
        """The value of the field at which a virgin point begins to change."""
        return np.inf

    def limits(self, response: Response) -> Array:
        """The value of the field at which each point goes on changing."""
        return np.full(len(response.strain), np.inf)

    def bias(self, response: Response, field: Array, volumes: Array) -> float:
        """How much of the work of its stresses would be lost, had the field been `field` in this increment."""
        return 0.0
