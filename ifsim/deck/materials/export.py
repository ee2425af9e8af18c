"""A concrete grade in Abaqus's keywords."""

from typing import Any

from ifsim.materials.fixed_crack import FixedCrack
from ifsim.materials.grade import Grade, branches
from ifsim.materials.material import Material


def in_abaqus_keywords(material: Material, size: float) -> str | None:
    """A grade, as its tables for elements of this `size`."""
    if isinstance(material, FixedCrack):
        remark = "** Abaqus has no fixed cracks. This is the grade with model=plasticity."
        return f"{remark}\n{in_abaqus_keywords(material.plasticity, size)}"
    if not isinstance(material, Grade):
        return None
    young, poisson = material.elasticity.young, material.elasticity.poisson
    tension, compression = branches(material.cohesion, material.crushing, young, size)
    surface = (material.dilation, material.eccentricity, material.biaxial, material.meridians, 0)
    tables = {
        "Concrete Compression Hardening": compression.stress,
        "Concrete Tension Stiffening, type=displacement": tension.stress,
        "Concrete Compression Damage": compression.damage,
        "Concrete Tension Damage, type=displacement": tension.damage,
    }
    blocks: dict[str, list[tuple[Any, ...]]] = {
        "Density": [(material.density,)],
        "Elastic": [(young, poisson)],
        f"Concrete Damaged Plasticity, ref length={size:.8g}": [surface],
        **{keyword: list(zip(table.values, table.places)) for keyword, table in tables.items()},
    }
    name = material.name if material.name.replace("_", "").replace("-", "").isalnum() else f'"{material.name}"'
    lines = [f"** The softening suits elements of size {size:.4g}.", f"*Material, name={name}"]
    for keyword, rows in blocks.items():
        lines += [f"*{keyword}", *(", ".join(f"{value:.8g}" for value in row) for row in rows)]
    return "\n".join(lines)
