"""*Damage, *Equivalent Strain and *Nonlocal. A law or a strain is one entry here; its fields are its parameters."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np

from ifsim.deck.language.kinds import POSITIVE, Choice, Number
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import Block, Keyword, Option
from ifsim.materials import equivalent, laws
from ifsim.materials.damage import Damage, ScalarDamage
from ifsim.materials.elastic import Elastic
from ifsim.materials.equivalent import EquivalentStrain, MazarsStrain
from ifsim.materials.interaction import Nonlocal
from ifsim.materials.laws import Mazars, Tabular
from ifsim.materials.material import Material

LAWS: dict[str, Any] = {
    "mazars": laws.Mazars,
    "peerlings": laws.Peerlings,
    "exponential": laws.Exponential,
    "linear": laws.Linear,
    "tabular": laws.Tabular,
}
_STRAINS = (equivalent.MazarsStrain, equivalent.ModifiedVonMises, equivalent.Rankine, equivalent.EnergyNorm)
STRAINS: dict[str, Any] = {strain.name: strain for strain in _STRAINS}
_COMPRESSION = ("compression alpha", "compression beta")
KEYWORDS = (
    Keyword(
        "Damage",
        "Damage d = max D(kappa), where kappa is the largest nonlocal strain so far. A crack does not close: the "
        "damage weakens compression too.",
        [
            Option("law", Choice(*LAWS), "the form of D", required=True),
            Option("threshold", POSITIVE, "the strain at which damage begins: tensile strength / E"),
            Option("alpha", Number(0, 2), "mazars, peerlings: 1 - alpha of the strength remains"),
            Option("beta", Number(low=0), "mazars, peerlings: how fast the stress falls"),
            Option("failure", POSITIVE, "exponential, linear: the strain that sets the softening"),
            Option("compression alpha", Number(0, 10), "mazars: alpha of the compressive branch"),
            Option("compression beta", Number(low=0), "mazars: beta of the compressive branch"),
            Option("max", Number(above=0, high=1), "scales the law", 0.999999),
        ],
        [
            Option("kappa", Number(low=0), "tabular only; rising", required=True),
            Option("D", Number(0, 1), required=True),
        ],
        parents=["Material"],
        example="*Damage, law=exponential, threshold=1e-4, failure=2e-3",
    ),
    Keyword(
        "Equivalent Strain",
        "The scalar strain that drives damage.",
        [
            Option("type", Choice(*STRAINS), "its definition; default: mazars, and with *Cracking rankine"),
            Option("k", Number(low=1), "modified von mises: compressive over tensile strength"),
        ],
        parents=["Material"],
    ),
    Keyword(
        "Nonlocal",
        "Averages the equivalent strain over a length. Without it damage is local, and depends on the mesh.",
        [
            Option("length", POSITIVE, "the nonlocal length"),
            Option("g", POSITIVE, "length^2 / 2, instead of length"),
            Option(
                "type", Choice("gradient", "localizing"), "localizing keeps the band narrow as it fails", "gradient"
            ),
            Option("residual", Number(above=0, high=1), "localizing: the share of g left at full damage", 0.005),
            Option("rate", Number(1e-6, 100), "localizing: how fast g falls with damage", 5.0),
        ],
        parents=["Material"],
    ),
)


def _from_options(formula: Any, block: Block, selector: str, also: tuple[str, ...]) -> Any:
    """A law or strain whose fields are the block's parameters, with none missing and none left over."""
    needed = [field.name for field in fields(formula)]
    if missing := [name for name in needed if name not in block.given]:
        raise Mistake(f"{selector}={block[selector]} needs {' and '.join(f'{name}=' for name in missing)}")
    _refuse_others(block, selector, (*needed, *also))
    return formula(*(block[name] for name in needed))


def _refuse_others(block: Block, selector: str, allowed: tuple[str, ...]) -> None:
    if extra := [name for name in block.given if name not in (selector, *allowed)]:
        raise Mistake(
            f"{selector}={block[selector]} has no parameter {extra[0]}; it takes: {', '.join(allowed) or 'none'}"
        )


def _damage(block: Block, problems: Problems) -> Damage:
    if block["law"] == "tabular":
        return Damage(_table(block, problems), block["max"])
    for line in block.data:
        raise Mistake(f"law={block['law']} takes no data lines; its values are parameters of *Damage", line.place)
    law = _from_options(LAWS[block["law"]], block, "law", ("max", *(_COMPRESSION if block["law"] == "mazars" else ())))
    if block["failure"] is not None and block["failure"] <= block["threshold"]:
        raise Mistake(f"failure must be above threshold, but {block['failure']:g} is not above {block['threshold']:g}")
    alpha, beta = (block[name] for name in _COMPRESSION)
    if (alpha is None) != (beta is None):
        raise Mistake("the two-branch model needs both compression alpha= and compression beta=")
    return Damage(law, block["max"], None if alpha is None else Mazars(law.threshold, alpha, beta))


def _table(block: Block, problems: Problems) -> Tabular:
    _refuse_others(block, "law", ("threshold", "max"))
    with problems.all_or_nothing():
        rows = list(block.rows(problems))
    for (_, before), (place, after) in zip(rows, rows[1:]):
        if after[0] <= before[0] or after[1] < before[1]:
            raise Mistake("kappa must rise from line to line, and D must not fall", place)
    points, threshold = [tuple(values) for _, values in rows], block["threshold"]
    if threshold is not None and points and threshold < points[0][0]:
        points.insert(0, (threshold, 0.0))
    kappa, damage = np.reshape(points, (-1, 2)).T
    onset = np.count_nonzero(damage == 0) - 1
    if onset < 0 or onset == len(points) - 1 or kappa[onset] == 0:
        raise Mistake("law=tabular needs data lines kappa, D that start with the threshold and D = 0, and then rise")
    if threshold is not None and np.interp(threshold, kappa, damage) > 1e-12:
        raise Mistake(f"the table has damage below threshold={threshold:g}")
    return Tabular(tuple(kappa[onset:].tolist()), tuple(damage[onset:].tolist()))


def _interaction(block: Block, problems: Problems) -> Nonlocal:
    if (block["length"] is None) == (block["g"] is None):
        raise Mistake("*Nonlocal needs either length= or g=, where g = length^2 / 2")
    g = block["g"] or block["length"] ** 2 / 2
    if block["type"] == "gradient":
        _refuse_others(block, "type", ("length", "g"))
        return Nonlocal(g)
    return Nonlocal(g, block["residual"], block["rate"])


def read_strain(block: Block, problems: Problems) -> EquivalentStrain | None:
    if block["type"] is None and block["k"] is not None:
        raise Mistake("only type=modified von mises has the parameter k")
    return block["type"] and _from_options(STRAINS[block["type"]], block, "type", ())


READERS: dict[str, Callable[[Block, Problems], Any]] = {
    "Equivalent Strain": read_strain,
    "Damage": _damage,
    "Nonlocal": _interaction,
}


def build(elastic: Material, parts: dict[str, Any], block: Block, problems: Problems) -> Material:
    if (child := block.child("Damage")) and "Nonlocal" not in parts:
        problems.warn(child.place, "*Damage without *Nonlocal is local damage: the result depends on the mesh")
    measure = parts.get("Equivalent Strain") or MazarsStrain()
    shared = (elastic.name, elastic.elasticity, elastic.density, measure, parts.get("Nonlocal"))
    return ScalarDamage(*shared, damage=parts["Damage"]) if "Damage" in parts else Elastic(*shared)
