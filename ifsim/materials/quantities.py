"""How the values at integration points are named, and where they go in the results."""

from typing import NamedTuple


class Quantity(NamedTuple):
    """An array of the frames: extrapolated to the nodes, as element means, or both.

    `largest` and `norm` name its columns in history.csv. A `strain` holds engineering shears, and is written with
    tensor shears.
    """

    name: str
    at_nodes: bool = True
    in_cells: bool = False
    tensor: bool = False
    strain: bool = False
    bounds: tuple[float, float] | None = None
    largest: str = ""
    norm: str = ""


STRESS = Quantity("S", tensor=True)
STRAIN = Quantity("E", tensor=True, strain=True)
DAMAGE = Quantity("DAMAGE", in_cells=True, bounds=(0, 1), largest="max_damage", norm="damage_norm")
NONLOCAL_STRAIN = Quantity("NONLOCAL_STRAIN", largest="max_nonlocal_strain", norm="nonlocal_strain_norm")
EQUIVALENT_STRAIN = Quantity("EQUIVALENT_STRAIN", at_nodes=False, in_cells=True)
PHASE_FIELD = Quantity("PHASE_FIELD", bounds=(0, 1))
PLASTIC_STRAIN = Quantity("PE", tensor=True, strain=True)
EQUIVALENT_PLASTIC_STRAIN = Quantity("PEEQ", in_cells=True, bounds=(0, float("inf")), largest="max_plastic_strain")
CREEP_STRAIN = Quantity("CE", tensor=True, strain=True)
CRACK_WIDTH = Quantity("CRACK_WIDTH", at_nodes=False, in_cells=True, largest="max_crack_width")
"""It belongs to an element and its neighbours, so no material gives it."""
TEMPERATURE = Quantity("TEMPERATURE")
SLIP = Quantity("SLIP", largest="max_slip")
CONTACT_PRESSURE = Quantity("CONTACT_PRESSURE", largest="max_contact_pressure")
OPENING = Quantity("OPENING")
INTERFACE_DAMAGE = Quantity("INTERFACE_DAMAGE", largest="max_interface_damage")

STANDARD = (STRESS, STRAIN, DAMAGE, NONLOCAL_STRAIN, EQUIVALENT_STRAIN)
"""All results have these, with zeros where no material gives them."""
