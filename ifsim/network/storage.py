"""A trained network as plain arrays, and its file."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from ifsim.arrays import Array
from ifsim.machine import archive
from ifsim.machine.digest import digest
from ifsim.model.networks import PRETRAINED, Recipe
from ifsim.model.signature import Signature

_KIND, _FORMAT = "network", 3
SHIPPED = Path(__file__).with_name("pretrained") / "weights.safetensors"


@dataclass(frozen=True, eq=False)
class _Weights:
    """`fingerprint` is the digest of what they were trained from. `record` has their losses and errors on that data."""

    recipe: Recipe
    arrays: dict[str, Array]
    fingerprint: str = field(default="", kw_only=True)
    record: dict[str, Any] = field(default_factory=dict, kw_only=True)

    @cached_property
    def identity(self) -> str:
        return digest(sorted(self.arrays.items()))

    def _packed(self, version: int, **own: object) -> bytes:
        description = {"recipe": asdict(self.recipe), **own, "fingerprint": self.fingerprint}
        return archive.pack(_KIND, version, description | {"record": self.record}, self.arrays)


@dataclass(frozen=True, eq=False)
class Network(_Weights):
    """That of a coarse run. `arrays` has weight normalisation folded in, and the constants of the input maps."""

    signature: Signature

    @property
    def bounded(self) -> bool:
        """Whether each block ends with a tanh. In format 1, none does."""
        return "bounded" in self.arrays

    def pack(self) -> bytes:
        """In format 2, which earlier releases read."""
        return self._packed(2, signature=asdict(self.signature))

    @staticmethod
    def load(path: Path) -> "Network":
        if not isinstance(network := load_network(path), Network):
            raise archive.Unreadable(f"{path} is a pretrained network, and not one of a coarse run")
        return network


class Pretrained(_Weights):
    """One that serves any specimen."""

    def pack(self) -> bytes:
        return self._packed(_FORMAT)


def load_network(path: Path) -> Network | Pretrained:
    description, arrays = archive.unpack(path, _KIND, _FORMAT)
    try:
        recipe, origin = Recipe(**description["recipe"]), {key: description[key] for key in ("fingerprint", "record")}
        if recipe.preset == PRETRAINED:
            return Pretrained(recipe, arrays, **origin)
        return Network(recipe, arrays, Signature(**description["signature"]), **origin)
    except (KeyError, TypeError):
        raise archive.Unreadable(f"{path} is damaged: its description is not that of a network") from None
