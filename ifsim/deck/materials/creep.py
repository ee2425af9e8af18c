"""*Viscoelastic and *Creep."""

from dataclasses import replace
from typing import Any

from ifsim.deck.language.kinds import POSITIVE, REAL, AbaqusChoice, Number
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import MANY, Block, Keyword, Option
from ifsim.materials.elasticity import Elasticity
from ifsim.materials.material import Material
from ifsim.materials.rheology.creep import PowerLawCreep
from ifsim.materials.rheology.viscoelastic import Viscoelastic

_SERIES = AbaqusChoice("prony", lacking="creep test data, relaxation test data, frequency data")
_LAWS = AbaqusChoice(
    "strain", "time", "norton", lacking="hyperb, user, anand, darveaux, double power, power, time power"
)
KEYWORDS = (
    Keyword(
        "Viscoelastic",
        "Linear viscoelasticity by a Prony series. It acts in *Visco steps; in others the material has its "
        "instantaneous stiffness.",
        [Option("time", _SERIES, "the form of the data", required=True, inert=True)],
        [
            Option("g", Number(low=0, below=1), "the share of the instantaneous shear modulus that relaxes", 0.0),
            Option("k", Number(low=0, below=1), "that of the bulk modulus", 0.0),
            Option("relaxation time", POSITIVE, required=True),
        ],
        lines=(1, MANY),
        parents=["Material"],
        refused=["frequency", "nonlinear", "type", "preload", "errtol", "nmax"],
        example="*Viscoelastic, time=prony\n0.4, 0.4, 100",
    ),
    Keyword(
        "Creep",
        "Power-law creep along the Mises direction, at the rate A q^n t^m. It acts in *Visco steps.",
        [
            Option(
                "law",
                _LAWS,
                "whether it hardens with the total time, or with the creep strain; norton is time",
                "strain",
            )
        ],
        [
            Option("A", POSITIVE, required=True),
            Option("n", Number(0.1, 50), required=True),
            Option("m", Number(above=-1, high=0), default=0.0),
            Option("temperature", REAL, "no effect, as there is one line", inert=True),
        ],
        lines=(1, 1),
        parents=["Material"],
        refused=["dependencies", "time"],
        example="*Creep, law=time\n1e-12, 3, -0.5",
    ),
)


def _series(block: Block, problems: Problems) -> tuple[tuple[float, float, float], ...]:
    with problems.all_or_nothing():
        terms = tuple((g, k, time) for _, (g, k, time) in block.rows(problems))
    if max(sum(term[part] for term in terms) for part in (0, 1)) >= 1:
        raise Mistake("the shares g, and the shares k, must each add up to less than 1")
    return terms


READERS = {"Viscoelastic": _series, "Creep": lambda block, _: (*block.row()[:3], block["law"] == "strain")}


def build(elastic: Material, parts: dict[str, Any], block: Block, problems: Problems) -> Material:
    if "Creep" in parts and "Viscoelastic" in parts:
        raise Mistake("*Creep and *Viscoelastic cannot be in one material")
    shared: tuple[Any, ...] = elastic.name, elastic.elasticity, elastic.density
    if "Creep" in parts:
        return PowerLawCreep(
            *shared, **dict(zip(("factor", "stress_order", "time_order", "by_strain"), parts["Creep"]))
        )
    material, given = replace(Viscoelastic(*shared), terms=parts["Viscoelastic"]), block.child("Elastic")
    if given and given["moduli"] == "instantaneous":
        return material
    shear = elastic.elasticity.shear / (1 - sum(term[0] for term in material.terms))
    bulk = (elastic.elasticity.lame + 2 * elastic.elasticity.shear / 3) / (1 - sum(term[1] for term in material.terms))
    young = 9 * bulk * shear / (3 * bulk + shear)
    return replace(material, elasticity=Elasticity(young, young / (2 * shear) - 1))
