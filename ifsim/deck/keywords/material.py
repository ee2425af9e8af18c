"""Keywords of a material. A law or an equivalent strain is one entry here; its fields are its parameters."""

from typing import Any

from ifsim.deck.keywords.mesh import NAME
from ifsim.deck.kinds import POSITIVE, REAL, AbaqusChoice, Choice, Number
from ifsim.deck.schema import Keyword, Option
from ifsim.materials import equivalent, laws

LAWS: dict[str, Any] = {
    "mazars": laws.Mazars,
    "peerlings": laws.Peerlings,
    "exponential": laws.Exponential,
    "linear": laws.Linear,
    "tabular": laws.Tabular,
}
_STRAINS = (equivalent.MazarsStrain, equivalent.ModifiedVonMises, equivalent.Rankine, equivalent.EnergyNorm)
STRAINS: dict[str, Any] = {strain.name: strain for strain in _STRAINS}
_TEMPERATURE = Option("temperature", REAL, "no effect")
_ELASTICITIES = AbaqusChoice(
    "isotropic",
    lacking="orthotropic, anisotropic, engineering constants, lamina, traction, coupled traction, shear, "
    "short fiber, transversely isotropic, bilamina",
)

KEYWORDS = (
    Keyword(
        "Material",
        "Opens a material. The keywords under it describe it.",
        [NAME],
        idle=["rtol", "srate factor", "strain rate regularization"],
    ),
    Keyword(
        "Elastic",
        "Isotropic elasticity.",
        [Option("type", _ELASTICITIES, "accepted for exported decks")],
        [
            Option("Young's modulus", POSITIVE, required=True),
            Option("Poisson's ratio", Number(above=-1, below=0.5), default=0.0),
            _TEMPERATURE,
        ],
        lines=(1, 1),
        parents=["Material"],
        idle=["moduli"],
        refused=["dependencies", "compression factor"],
    ),
    Keyword(
        "Density",
        "Mass per volume, for gravity.",
        fields=[Option("density", Number(low=0), required=True), _TEMPERATURE],
        lines=(1, 1),
        parents=["Material"],
        refused=["dependencies", "pore fluid"],
    ),
    Keyword(
        "Damage",
        "Damage d = max D(kappa), where kappa is the largest nonlocal strain so far.",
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
            Option("type", Choice(*STRAINS), "its definition", "mazars"),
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
    *(
        Keyword(name, "Accepted, with no effect.", parents=["Material"], no_effect=True)
        for name in ("Expansion", "Conductivity", "Specific Heat", "Damping", "User Output Variables")
    ),
)
