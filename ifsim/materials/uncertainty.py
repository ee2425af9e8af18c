"""What the tests of docs/validation.md say of each model and mode of failure. The slow tests hold these figures."""

from ifsim.materials.design import Uncertainty

YIELD = Uncertainty(1.0, 0.0, "the Model Code's least, for a failure by yield")
FRACTURE = Uncertainty(0.98, 0.095, "8 tests of plain concrete")
SHEAR = Uncertainty(1.08, 0.109, "30 beams that failed in shear", elements=15, per_halving=1.14)
PUNCHING = Uncertainty(0.99, 0.115, "8 slabs that failed in punching", elements=15, per_halving=1.14)
SHEAR_BY_PLASTICITY = Uncertainty(
    0.87,
    0.245,
    "30 beams, with damaged plasticity",
    "damaged plasticity makes deep members up to twice too strong in shear; use *Concrete Grade with aggregate=, which "
    "has fixed cracks",
)
