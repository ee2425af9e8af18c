"""Materials from their blocks."""

from dataclasses import fields
from typing import Any

import numpy as np

from ifsim.deck.keywords.material import LAWS, STRAINS
from ifsim.deck.kinds import COMMA_HINT
from ifsim.deck.problems import Abandoned, Mistake, Problems
from ifsim.deck.schema import Block
from ifsim.materials.elasticity import Elasticity
from ifsim.materials.equivalent import MazarsStrain
from ifsim.materials.laws import Law, Mazars, Tabular
from ifsim.materials.material import Damage, Material, Nonlocal

_COMPRESSION = ("compression alpha", "compression beta")


def read_material(block: Block, problems: Problems) -> Material:
    readers = {
        "Elastic": lambda child: Elasticity(*_constants(child)),
        "Density": lambda child: _constants(child)[0],
        "Equivalent Strain": lambda child: _from_options(STRAINS[child["type"]], child, "type", ()),
        "Damage": lambda child: _laws(child, problems),
        "Nonlocal": _interaction,
    }
    parts: dict[str, Any] = {}
    with problems.all_or_nothing():
        for name, read in readers.items():
            with problems.at(block.place):
                if child := block.child(name):
                    with problems.at(child.place):
                        child.require_sound()
                        parts[name] = read(child)
    if any(child.broken for child in block.children):
        raise Abandoned
    if "Elastic" not in parts:
        raise Mistake(f"the material {block['name']} has no *Elastic")
    damage = None
    if child := block.child("Damage"):
        law, compression = parts["Damage"]
        damage = Damage(law, child["max"], compression)
        if "Nonlocal" not in parts:
            problems.warn(child.place, "*Damage without *Nonlocal is local damage: the result depends on the mesh")
    return Material(
        block["name"],
        parts["Elastic"],
        parts.get("Density"),
        damage,
        parts.get("Nonlocal"),
        parts.get("Equivalent Strain", MazarsStrain()),
    )


def _constants(block: Block) -> list[float]:
    *values, temperature = block.row()
    line = next(iter(block.data))
    if temperature is not None and line.fields[-2].lstrip("+-").isdigit():
        raise Mistake(f"too many values for *{block.name}; {COMMA_HINT}", line.place)
    return values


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


def _laws(block: Block, problems: Problems) -> tuple[Law, Law | None]:
    if block["law"] == "tabular":
        return _table(block, problems), None
    for line in block.data:
        raise Mistake(f"law={block['law']} takes no data lines; its values are parameters of *Damage", line.place)
    law = _from_options(LAWS[block["law"]], block, "law", ("max", *(_COMPRESSION if block["law"] == "mazars" else ())))
    if block["failure"] is not None and block["failure"] <= block["threshold"]:
        raise Mistake(f"failure must be above threshold, but {block['failure']:g} is not above {block['threshold']:g}")
    alpha, beta = (block[name] for name in _COMPRESSION)
    if (alpha is None) != (beta is None):
        raise Mistake("the two-branch model needs both compression alpha= and compression beta=")
    return law, None if alpha is None else Mazars(law.threshold, alpha, beta)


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


def _interaction(block: Block) -> Nonlocal:
    if (block["length"] is None) == (block["g"] is None):
        raise Mistake("*Nonlocal needs either length= or g=, where g = length^2 / 2")
    g = block["g"] or block["length"] ** 2 / 2
    if block["type"] == "gradient":
        _refuse_others(block, "type", ("length", "g"))
        return Nonlocal(g)
    return Nonlocal(g, block["residual"], block["rate"])
