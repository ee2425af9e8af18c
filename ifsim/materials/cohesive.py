"""What the crack band and the phase field share: a strength, a fracture energy and a softening curve."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

from ifsim.materials.cohesion import Cohesion
from ifsim.materials.weakening import Weakening

LEAST_INTEGRITY = 1e-9
"""What an open crack keeps of its stiffness, so that the parts beside it stay in place."""


@dataclass(frozen=True)
class Cohesive(Weakening):
    cohesion: Cohesion = field(kw_only=True)

    law: ClassVar[str]
    process: ClassVar[str] = "Cracking"

    def constants(self) -> dict[str, Any]:
        return super().constants() | {"law": self.law, **self.cohesion.constants(), "strain": self.equivalent.name}

    @property
    def competition(self) -> int:
        return 2

    @property
    def threshold(self) -> float:
        return self.cohesion.strength / self.elasticity.young
