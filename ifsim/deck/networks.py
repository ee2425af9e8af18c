"""*Network and the keywords under it."""

from dataclasses import replace
from typing import Any

from ifsim.deck.expressions import as_text
from ifsim.deck.keywords.network import RECIPE_KEYWORDS, recipe_field
from ifsim.deck.kinds import Integer, Number
from ifsim.deck.problems import Mistake, Problems
from ifsim.deck.schema import Block, named
from ifsim.deck.text import key
from ifsim.errors import suggestion
from ifsim.model.networks import PRESETS, SCALING_FACTORS, Recipe, Search, SearchRange

_SEARCHABLE = {key(o.name): o for keyword in RECIPE_KEYWORDS for o in keyword.options if isinstance(o.kind, Number)}
_PUBLISHED_RANGES = (
    SearchRange("levels", 2, 4, True),
    SearchRange("filters", 2, 12, True),
    SearchRange("kernel", 2, 24, True),
)


def read_recipe(network: Block, problems: Problems) -> Recipe:
    given: dict[str, Any] = {}
    for keyword in RECIPE_KEYWORDS:
        if child := network.child(keyword.name):
            child.require_sound()
            given |= {recipe_field(name): value for name, value in child.given.items()}
    recipe = replace(PRESETS[network["preset"]], **given)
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
    if not named(network.children, "Training Run"):
        if network["file"] is None:
            raise Mistake("a network needs a *Training Run to learn from, or file= to be loaded from")
        for child in network.children:
            problems.warn(
                child.place, f"*{child.name} has no effect: with no *Training Run, the network is only loaded"
            )
    return replace(recipe, factor=given.get("factor", SCALING_FACTORS[recipe.scaling]))


def read_search(network: Block, problems: Problems) -> Search | None:
    block = network.child("Search")
    if block is None:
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
