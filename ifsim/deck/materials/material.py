"""*Material, *Elastic and *Density, and the choice of a material's model."""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ifsim.deck.language.kinds import COMMA_HINT, POSITIVE, REAL, AbaqusChoice, Number
from ifsim.deck.language.problems import Abandoned, Mistake, Problems
from ifsim.deck.language.schema import IN_DYNAMICS, MANY, NAME, Block, Idle, Keyword, Option, named
from ifsim.deck.materials import concrete, cracking, creep, damage, grade, long_term, plastic, steel, thermal
from ifsim.materials.design import Strengths
from ifsim.materials.elastic import Elastic
from ifsim.materials.elasticity import Elasticity
from ifsim.materials.fibre import ConcreteFibre
from ifsim.materials.material import Material

# Each has its KEYWORDS, READERS for their blocks, and a `build` that makes a material of what those give.
# One that needs no *Elastic also has an `elasticity`. Among those parts are the "strengths" that grades are to have.
# A keyword that serves several is in the READERS of each, and belongs to the first that takes all of a material's.
_MODELS: tuple[Any, ...] = (damage, cracking, plastic, concrete, grade, steel, creep)
_TEMPERATURE = Option("temperature", REAL, "no effect, as there is one line", inert=True)
_ELASTICITIES = AbaqusChoice(
    "isotropic",
    "traction",
    lacking="orthotropic, anisotropic, engineering constants, lamina, coupled traction, shear, "
    "short fiber, transversely isotropic, bilamina",
)
KEYWORDS = (
    Keyword(
        "Material",
        "Opens a material. The keywords under it describe it.",
        [NAME],
        definition=True,
        idle=[
            Idle("ifsim takes tables as they are, and has no rates", "rtol, srate factor, strain rate regularization")
        ],
    ),
    Keyword(
        "Elastic",
        "Isotropic elasticity. With type=traction the line is the normal and the two shear stiffnesses of a cohesive "
        "element.",
        [
            Option("type", _ELASTICITIES, "of a solid or a bar, or of a cohesive element", "isotropic"),
            Option(
                "moduli",
                AbaqusChoice("long term", "instantaneous"),
                "which they are, beside *Viscoelastic",
                "long term",
            ),
        ],
        [
            Option("Young's modulus", POSITIVE, required=True),
            Option("Poisson's ratio", Number(above=-1, below=0.5), default=0.0),
            Option(
                "temperature", REAL, "in a table, which only an elastic material may have; the ratio must not change"
            ),
        ],
        lines=(1, MANY),
        parents=["Material"],
        refused=["dependencies", "compression factor"],
    ),
    Keyword(
        "Density",
        "Mass per volume, for gravity and for the estimate of inertia.",
        fields=[Option("density", Number(low=0), required=True), _TEMPERATURE],
        lines=(1, 1),
        parents=["Material"],
        refused=["dependencies", "pore fluid"],
    ),
    Keyword(
        "Damping",
        "Rayleigh's damping, in *Dynamic steps. At the angular frequency w, its ratio is alpha / (2 w) + beta w / 2.",
        [
            Option(
                "alpha", Number(low=0), "times the mass; it acts on the whole velocity, that of the ground too", 0.0
            ),
            Option("beta", Number(low=0), "times the elastic stiffness that damage has left", 0.0),
        ],
        parents=["Material", "Beam General Section"],
        idle=[Idle("they are for modal and steady-state steps", "composite, structural", warns=IN_DYNAMICS)],
        refused=["dependencies", "band limited"],
        example="*Damping, alpha=0.6, beta=0.002",
    ),
    *(keyword for model in _MODELS for keyword in model.KEYWORDS),
    *long_term.KEYWORDS,
    *thermal.KEYWORDS,
)


def read_material(block: Block, strengths: Strengths, heated: bool, problems: Problems) -> Material:
    """Unless the deck is `heated`, the temperature is 0."""
    for misplaced in named(block.children, "Damage Initiation", "Damage Evolution", "Damage Stabilization"):
        raise Mistake(
            f"*{misplaced.name} is not supported in a solid or a bar, only beside *Elastic, type=traction: use "
            "*Cracking, "
            "*Concrete Damaged Plasticity or *Damage",
            misplaced.place,
        )
    readers: dict[str, Callable[[Block, Problems], Any]] = {
        "Elastic": lambda child, _: _elasticity(child, heated, problems),
        "Density": lambda child, _: _constants(child)[0],
    }
    readers |= {name: read for model in _MODELS for name, read in model.READERS.items()}
    parts: dict[str, Any] = {"strengths": strengths}
    with problems.all_or_nothing():
        for name, read in readers.items():
            with problems.at(block.place):
                if child := block.child(name):
                    with problems.at(child.place):
                        child.require_sound()
                        parts[name] = read(child, problems)
    if any(child.broken for child in block.children):
        raise Abandoned
    model = _model_of(block)
    if "Elastic" not in parts and not hasattr(model, "elasticity"):
        raise Mistake(f"the material {block['name']} has no *Elastic")
    elastic = Elastic(block["name"], parts.get("Elastic") or model.elasticity(parts), parts.get("Density"))
    material = model.build(elastic, parts, block, problems)
    if aging := block.child("Long Term"):
        material = long_term.with_long_term(material, aging, problems)
    if block.child("Damping"):
        material = replace(material, damping=read_damping(block))
    return thermal.with_heat(material, block, problems) if heated else material


def read_damping(owner: Block) -> tuple[float, float]:
    return (child["alpha"], child["beta"]) if (child := owner.child("Damping")) else (0.0, 0.0)


def in_beams(material: Material) -> Material:
    """As it serves the fibres of a beam."""
    if material.uniaxial:
        return material
    if material.envelopes(1.0) is None:
        raise Mistake(
            f"the material {material.name} cannot serve a beam; use a *Concrete Grade, *Concrete Damaged Plasticity or "
            "*Cracking with no *Phase Field"
        )
    return ConcreteFibre.of(material)


def _elasticity(block: Block, heated: bool, problems: Problems) -> Elasticity:
    if len(list(islice(block.data, 2))) == 1:
        return Elasticity(*_constants(block))
    moduli, ratios, temperatures = thermal.table_of(block, list(block.keyword.fields))
    if len(set(ratios)) > 1:
        raise Mistake("Poisson's ratio cannot depend on the temperature; give the same on all lines")
    if not heated:
        problems.warn(block.place, "the deck has no temperatures, so this table is read at a temperature of 0")
    return Elasticity(float(np.interp(0.0, temperatures, moduli)), ratios[0])


def _model_of(block: Block) -> Any:
    models, deciding = list(_MODELS), block
    for child in block.children:
        if any(child.name in model.READERS for model in _MODELS):
            fitting = [model for model in models if child.name in model.READERS]
            if not fitting:
                raise Mistake(f"*{child.name} and *{deciding.name} cannot be in one material", child.place)
            models, deciding = fitting, child if len(fitting) < len(models) else deciding
    return models[0]


def _constants(block: Block) -> list[float]:
    *values, temperature = block.row()
    line = next(iter(block.data))
    if temperature is not None and line.has_tight_comma and line.fields[-2].lstrip("+-").isdigit():
        raise Mistake(f"too many values for *{block.name}; {COMMA_HINT}", line.place)
    return values
