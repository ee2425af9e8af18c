"""What the tests of docs/validation.md say of each model and mode of failure. The slow tests hold these figures."""

from ifsim.materials.design import Uncertainty

YIELD = Uncertainty(1.0, 0.0, "the Model Code's least, as the tests in flexure ask for no more")
FRACTURE = Uncertainty(0.9, 0.13, "8 tests of plain concrete")
SHEAR = Uncertainty(1.1, 0.11, "30 beams")
SHEAR_WITHOUT_AGGREGATE = Uncertainty(
    1.0,
    0.11,
    "30 beams, with the Model Code's fracture energy",
    "with no aggregate=, a capacity in shear has no margin: it is too high as often as too low",
)
SHEAR_BY_PLASTICITY = Uncertainty(
    0.88,
    0.25,
    "30 beams, with damaged plasticity",
    "damaged plasticity makes deep members up to 90 % too strong in shear; use *Concrete Grade with model=fixed crack",
)
