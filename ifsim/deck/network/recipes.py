"""*Network and the keywords under it."""

from dataclasses import replace
from typing import Any

from ifsim.deck.language.expressions import as_text
from ifsim.deck.language.kinds import FILE, LABEL, POSITIVE, REAL, Choice, Integer, Kind, Number
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import NAME, Block, Keyword, Option, named
from ifsim.deck.language.text import key
from ifsim.errors import suggestion
from ifsim.model.networks import PRESETS, PRETRAINED, ROUGH, SCALING_FACTORS, Recipe, Search, SearchRange

_INTERPOLATION = "interpolation"
_OF_PRETRAINED = ("levels", "filters", "adam", "learning rate", "noise", "seed")


def recipe_field(option: str) -> str:
    return "scaling" if option == "type" else option.replace(" ", "_")


def _preset(name: str, kind: Kind, meaning: str) -> Option:
    values = {preset: getattr(recipe, recipe_field(name)) for preset, recipe in PRESETS.items()}
    others = "".join(f"; preset={preset}: {value}" for preset, value in values.items() if value != values["tuned"])
    return Option(name, kind, f"{meaning}. Default: {values['tuned']}{others}")


RECIPE_KEYWORDS = (
    Keyword(
        "Tcn",
        "The network's architecture.",
        [
            _preset("levels", Integer(low=1, limit=12), "residual blocks, with dilations 1, 2, 4 ..."),
            _preset("filters", Integer(low=1, limit=256), "channels of each convolution"),
            _preset("kernel", Integer(low=1, limit=128), "taps of each convolution"),
            _preset("dropout", Number(low=0, below=1), "share of channels dropped in training"),
            _preset("embedding", Choice("fourier", "none"), "how coordinates enter"),
        ],
        parents=["Network"],
    ),
    Keyword(
        "Scaling",
        "The linear map of strains into the network's range.",
        [
            _preset("type", Choice(*SCALING_FACTORS), "one factor, a factor for each increment, or a range for each"),
            Option("factor", POSITIVE, "default: 1e4 for decimal, 1 for varying, 10 for minmax"),
        ],
        parents=["Network"],
    ),
    Keyword(
        "Loss",
        "What training minimises.",
        [
            _preset("data", Number(low=0), "weight of the error against the training run"),
            _preset("physics", Number(low=0), "weight of the residual of the nonlocal equation"),
            _preset("laplacian", Choice("weak", "stored", "automatic"), "how that residual is formed"),
        ],
        parents=["Network"],
    ),
    Keyword(
        "Training",
        "The optimiser.",
        [
            _preset("adam", Integer(low=0, limit=10**6, word="auto"), "epochs of Adam; auto is as if left out"),
            _preset("lbfgs", Integer(low=0, limit=10**6), "most iterations of L-BFGS after it"),
            _preset("learning rate", Number(above=0, high=10), "of Adam"),
            _preset("batch", Integer(low=0, limit=10**6), "sequences in a batch; 0 for all"),
            _preset("noise", Number(0, 5), "log-normal noise on the input strain"),
            _preset("seed", Integer(low=0, limit=2**31 - 1), "the same seed gives the same network"),
            _preset("device", Choice("auto", "cpu", "cuda", "mps"), "auto takes a GPU if torch finds one"),
        ],
        parents=["Network"],
    ),
)
KEYWORDS = (
    Keyword(
        "Network",
        "Opens a network for *Solver, type=ifenn, which does not need one. With no *Training Run and no file=, it "
        "is the pretrained one, or learns from a coarser *Grid or Gmsh mesh. "
        "With no recipe under it, an anchored job trains it only briefly.",
        [
            NAME,
            Option("file", FILE, "with a *Training Run, where to keep the network; without one, the network to load"),
            Option(
                "preset",
                Choice(*PRESETS, _INTERPOLATION),
                "the defaults of the keywords under it. pretrained is the network that comes with ifsim or, with a "
                "*Training Run, a new one of its kind. interpolation trains nothing, and takes the coarse run's field. "
                "Default: tuned; with a phase field, pretrained",
            ),
        ],
        example="*Network, name=Net\n*Training Run\nh = 5",
    ),
    *RECIPE_KEYWORDS,
    Keyword(
        "Search",
        "Tries recipes with Optuna's TPE, and keeps the network that is best on points left out of training. "
        "With no data lines: levels 2 to 4, filters 2 to 12, kernel 2 to 24.",
        [Option("trials", Integer(low=1, limit=10_000), "how many", 30)],
        [
            Option("name", LABEL, "a number of *Tcn, *Scaling, *Loss or *Training", required=True),
            Option("low", REAL, required=True),
            Option("high", REAL, required=True),
        ],
        parents=["Network"],
    ),
)


_SEARCHABLE = {key(o.name): o for keyword in RECIPE_KEYWORDS for o in keyword.options if isinstance(o.kind, Number)}
_PUBLISHED_RANGES = (
    SearchRange("levels", 2, 4, True),
    SearchRange("filters", 2, 12, True),
    SearchRange("kernel", 2, 24, True),
)


def _given(network: Block) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for keyword in RECIPE_KEYWORDS:
        if child := network.child(keyword.name):
            child.require_sound()
            given |= {recipe_field(name): value for name, value in child.given.items() if value is not None}
    return given


def rough_recipe(network: Block, preset: str) -> Recipe | None:
    """If the deck leaves the recipe open, and does not keep the network for other jobs."""
    given = _given(network)
    open_to_it = preset == "tuned" and not network["file"] and not network.child("Search")
    return replace(ROUGH, **given) if open_to_it and given.keys() <= {"seed", "device"} else None


def read_recipe(network: Block, preset: str, problems: Problems) -> Recipe | None:
    """None for the interpolated field."""
    given, runs = _given(network), named(network.children, "Training Run")
    if preset == _INTERPOLATION:
        if network["file"]:
            raise Mistake("preset=interpolation has no network to keep or to load; leave out file=")
        for run in (run for run in runs if run is not runs[0] or (run["samples"] or 1) > 1):
            raise Mistake("preset=interpolation takes the field of one *Training Run", run.place)
        for child in (child for child in network.children if child not in runs):
            problems.warn(child.place, f"*{child.name} has no effect: preset=interpolation trains nothing")
        return None
    if preset == PRETRAINED:
        _check_pretrained(network, bool(runs), problems)
    recipe = replace(PRESETS[preset], **given)
    places = {child.name: child.place for child in network.children}
    if recipe.scaling == "none" and given.get("factor", 1) != 1:
        raise Mistake("type=none takes no factor", places["Scaling"])
    if recipe.data == 0 and recipe.physics == 0:
        raise Mistake("data and physics are both 0, so there is nothing to minimise", places["Loss"])
    if recipe.data == 0 and recipe.laplacian == "automatic":
        raise Mistake(
            "laplacian=automatic needs data above 0: alone, it is met by a network that returns its input",
            places["Loss"],
        )
    if recipe.adam == 0 and recipe.lbfgs == 0:
        raise Mistake("adam and lbfgs are both 0, so nothing would be trained", places["Training"])
    if network["file"] and not runs:
        for child in network.children:
            problems.warn(
                child.place, f"*{child.name} has no effect: with no *Training Run, the network is only loaded"
            )
    return replace(recipe, factor=given.get("factor", SCALING_FACTORS[recipe.scaling]))


def _check_pretrained(network: Block, trained: bool, problems: Problems) -> None:
    for child in (child for child in network.children if child.name != "Training Run"):
        foreign = [name for name in child.given if name not in _OF_PRETRAINED]
        if trained and (foreign or child.name == "Search"):
            what = f"*{child.name}" if child.name == "Search" else f"{foreign[0]}="
            raise Mistake(f"preset=pretrained has no {what}; its recipe is {', '.join(_OF_PRETRAINED)}", child.place)
        if not trained and not network["file"]:
            problems.warn(child.place, f"*{child.name} has no effect: with no *Training Run, nothing is trained")


def read_search(network: Block, preset: str, problems: Problems) -> Search | None:
    block = network.child("Search")
    if block is None or preset in (_INTERPOLATION, PRETRAINED):
        return None
    ranges: dict[str, SearchRange] = {}
    for place, (name, low, high) in block.rows(problems):
        with problems.at(place):
            option = _SEARCHABLE.get(key(name))
            if option is None:
                raise Mistake(f"{name} cannot be searched{suggestion(name, (o.name for o in _SEARCHABLE.values()))}")
            low, high = (option.read(as_text(bound), place.source.path) for bound in (low, high))
            if low > high or option.name in ranges:
                raise Mistake(f"{name} needs one range, with low not above high")
            ranges[option.name] = SearchRange(recipe_field(option.name), low, high, isinstance(option.kind, Integer))
    return Search(block["trials"], tuple(ranges.values()) or _PUBLISHED_RANGES)
