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
class Network:
    """`arrays` holds the weights, with weight normalisation folded in, and the constants of the input maps.

    `fingerprint` is the digest of what it was trained from. `record` has its loss history and its errors on that data.
    """

    recipe: Recipe
    signature: Signature
    arrays: dict[str, Array]
    fingerprint: str = ""
    record: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def identity(self) -> str:
        return digest(sorted(self.arrays.items()))

    @property
    def bounded(self) -> bool:
        """Whether each block ends with a tanh. In format 1, none does."""
        return "bounded" in self.arrays

    def pack(self) -> bytes:
        """In format 2, which earlier releases read."""
        return _packed(self, 2, signature=asdict(self.signature))

    @staticmethod
    def load(path: Path) -> "Network":
        if not isinstance(network := load_network(path), Network):
            raise archive.Unreadable(f"{path} is a pretrained network, and not one of a coarse run")
        return network


@dataclass(frozen=True, eq=False)
class Pretrained:
    """As `Network`, of one that serves any specimen."""

    recipe: Recipe
    arrays: dict[str, Array]
    fingerprint: str = ""
    record: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def identity(self) -> str:
        return digest(sorted(self.arrays.items()))

    def pack(self) -> bytes:
        return _packed(self, _FORMAT)


def _packed(network: Network | Pretrained, version: int, **own: object) -> bytes:
    description = {"recipe": asdict(network.recipe), **own, "fingerprint": network.fingerprint}
    return archive.pack(_KIND, version, description | {"record": network.record}, network.arrays)


def load_network(path: Path) -> Network | Pretrained:
    description, arrays = archive.unpack(path, _KIND, _FORMAT)
    try:
        recipe, origin = Recipe(**description["recipe"]), (description["fingerprint"], description["record"])
        if recipe.preset == PRETRAINED:
            return Pretrained(recipe, arrays, *origin)
        return Network(recipe, Signature(**description["signature"]), arrays, *origin)
    except (KeyError, TypeError):
        raise archive.Unreadable(f"{path} is damaged: its description is not that of a network") from None
