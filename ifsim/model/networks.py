"""What a deck says about a network."""

from dataclasses import dataclass
from pathlib import Path

from ifsim.model.model import Model

PRETRAINED = "pretrained"
"""The preset of a network that knows no specimen. One such comes with ifsim."""


@dataclass(frozen=True)
class Recipe:
    """Everything that decides the trained weights, given the data. The defaults are `preset=tuned`."""

    preset: str = "tuned"
    levels: int = 2
    filters: int = 8
    kernel: int = 2
    dropout: float = 0.0
    embedding: str = "fourier"
    scaling: str = "decimal"
    factor: float = 1e4
    data: float = 1.0
    physics: float = 0.0
    laplacian: str = "weak"
    adam: int = 30
    lbfgs: int = 0
    learning_rate: float = 0.012
    batch: int = 96
    noise: float = 0.7
    seed: int = 0
    device: str = "auto"
    rough: bool = False

    @property
    def reach(self) -> int:
        """How many past increments the network sees."""
        return 2 * (self.kernel - 1) * (2**self.levels - 1)


PRESETS = {
    "tuned": Recipe(),
    "paper": Recipe(
        preset="paper",
        levels=3,
        filters=6,
        kernel=12,
        embedding="none",
        laplacian="stored",
        adam=1000,
        lbfgs=5000,
        learning_rate=1e-3,
        batch=0,
        noise=0.0,
    ),
    PRETRAINED: Recipe(preset=PRETRAINED, levels=3, filters=48, adam=12, learning_rate=0.004, noise=0.05),
}
ROUGH = Recipe(levels=1, filters=12, kernel=1, adam=0, learning_rate=0.025, batch=160, noise=0.15, rough=True)
"""For an anchored analysis. Its steps are sized to the job, so they are no part of what identifies it."""
SCALING_FACTORS = {"none": 1.0, "decimal": 1e4, "varying": 1.0, "minmax": 10.0}


@dataclass(frozen=True)
class SearchRange:
    name: str
    low: float
    high: float
    whole: bool


@dataclass(frozen=True)
class Search:
    trials: int
    ranges: tuple[SearchRange, ...]


@dataclass(frozen=True, eq=False)
class NetworkPlan:
    """With `runs` the network is trained on them, and kept at `file` if given; without, it is loaded from `file`.

    With no `recipe`, the run's own field stands in for it. A job that is `anchored` in all its ifenn steps can do with
    a `rough` recipe, where the deck leaves that open. That is sized to `unknowns`, of all the jobs that it serves.
    """

    name: str
    file: Path | None
    recipe: Recipe | None
    runs: tuple[Model, ...]
    search: Search | None
    rough: Recipe | None = None
    anchored: bool = False
    unknowns: int = 0

    @property
    def pretrained(self) -> bool:
        """With no runs and no file, it is the one that comes with ifsim."""
        return self.recipe is not None and self.recipe.preset == PRETRAINED
