"""A trained network as plain arrays, and its file."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from ifsim.arrays import Array
from ifsim.machine import archive
from ifsim.machine.digest import digest
from ifsim.model.networks import Recipe
from ifsim.model.signature import Signature

_KIND, _FORMAT = "network", 2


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
        description = {
            "recipe": asdict(self.recipe),
            "signature": asdict(self.signature),
            "fingerprint": self.fingerprint,
        }
        return archive.pack(_KIND, _FORMAT, description | {"record": self.record}, self.arrays)

    @staticmethod
    def load(path: Path) -> "Network":
        description, arrays = archive.unpack(path, _KIND, _FORMAT)
        try:
            recipe, signature = Recipe(**description["recipe"]), Signature(**description["signature"])
            return Network(recipe, signature, arrays, description["fingerprint"], description["record"])
        except (KeyError, TypeError):
            raise archive.Unreadable(f"{path} is damaged: its description is not that of a network") from None
