"""The schemas of all keywords, by topic."""

from ifsim.deck.keywords import material, mesh, network, step, study
from ifsim.deck.problems import shortened
from ifsim.deck.schema import ANYWHERE, Keyword
from ifsim.deck.text import key
from ifsim.errors import nearest

TOPICS = {
    "Mesh": mesh.KEYWORDS,
    "Material": material.KEYWORDS,
    "Steps": step.KEYWORDS,
    "Network": network.KEYWORDS,
    "Studies": study.KEYWORDS,
}
KEYWORDS = {key(keyword.name): keyword for keywords in TOPICS.values() for keyword in keywords}
UNKNOWN = Keyword("Unknown", "", levels=ANYWHERE, no_effect=True)

_ADVICE = {
    "ifsim's materials are elastic with damage; use *Elastic, *Damage and *Nonlocal": (
        "Plastic, Hyperelastic, Viscoelastic, Creep, Drucker Prager, Mohr Coulomb, User Material, Depvar, Concrete, "
        "Concrete Damaged Plasticity, Concrete Compression Hardening, Concrete Tension Stiffening, "
        "Concrete Tension Damage, Concrete Compression Damage, Brittle Cracking, Damage Initiation, Damage Evolution"
    ),
    "ifsim has no contact or ties; let the parts share nodes, or join them with *Equation": (
        "Contact, Contact Pair, Surface Interaction, Surface Behavior, Friction, Tie, MPC, Embedded Element, Gap"
    ),
    "ifsim solves quasi-static steps only; use *Static": (
        "Dynamic, Modal Dynamic, Frequency, Buckle, Visco, Heat Transfer, Coupled Temperature-Displacement, Geostatic"
    ),
    "ifsim has solid elements only; use *Solid Section": (
        "Shell Section, Beam Section, Membrane Section, Cohesive Section, Spring, Mass, Dashpot, Connector Section"
    ),
    "a step starts from rest or from the step before, with no temperature": "Initial Conditions, Temperature, Field",
    "use *Kinematic, or *Equation": "Distributing, Distributing Coupling",
    "give conditions and loads in global axes, or use *Equation": "Transform",
    "list the nodes and elements, or use *Grid": "Ngen, Nfill, Ncopy, Elgen, Elcopy",
    "use *Output with time interval= or number interval=": "Time Points",
}
_UNSUPPORTED = {key(name): advice for advice, names in _ADVICE.items() for name in names.split(",")}


def likely_keyword(name: str) -> Keyword:
    return UNKNOWN if key(name) in _UNSUPPORTED else KEYWORDS.get(nearest(name, KEYWORDS) or "", UNKNOWN)


def unknown_keyword(name: str) -> str:
    if key(name) in _UNSUPPORTED:
        return f"*{name} is not supported: {_UNSUPPORTED[key(name)]}"
    likely = likely_keyword(name)
    hint = "`ifsim help` lists the keywords" if likely is UNKNOWN else f"did you mean *{likely.name}?"
    hint = "put a comma between the keyword and its parameters" if "=" in name else hint
    return f"unknown keyword *{shortened(name)}; {hint}"
