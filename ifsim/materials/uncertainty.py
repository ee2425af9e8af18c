"""What the tests of docs/validation.md say of each model and mode of failure. The slow tests hold these figures."""

from ifsim.materials.design import Uncertainty

YIELD = Uncertainty(1.0, 0.0, "the Model Code's least, as the one test in flexure asks for no more")
FRACTURE = Uncertainty(0.98, 0.095, "8 tests of plain concrete")
SHEAR = Uncertainty(1.08, 0.109, "30 beams that failed in shear", elements=15, per_halving=1.14)
PUNCHING = Uncertainty(0.98, 0.115, "8 slabs that failed in punching", elements=15, per_halving=1.14)
SHEAR_BY_PLASTICITY = Uncertainty(
    0.88,
    0.25,
    "30 beams, with damaged plasticity",
    "damaged plasticity makes deep members up to 90 % too strong in shear; use *Concrete Grade with aggregate=, which "
    "has fixed cracks",
)
