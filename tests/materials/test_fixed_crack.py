"""The fixed crack model at one point, against its formulas."""

import numpy as np
import pytest
from helpers import concrete_block, edited, error_of, model_of, run
from scipy.spatial.transform import Rotation

from ifsim.materials.cells import Cells
from ifsim.materials.fixed_crack import FixedCrack
from ifsim.materials.grade import Grade
from ifsim.materials.response import Points

SIZE, YOUNG, SHEAR, FT, FC = 20, 30000, 12500, 0.3 * 30 ** (2 / 3), 38
ENERGY = 0.01 * (16 * FC) ** (1 / 3)
GRADE = "*Concrete Grade, class=C30/37, units=mm, aggregate=16\n"
UNTURNED = np.eye(3)
PAIRS = ([0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2])


def deck(line=GRADE, element="C3D8", step="*Static\n*Boundary\ny1, 2, 2, 0.5"):
    return concrete_block(element, [step], line, SIZE, SIZE)


class Point:
    def __init__(self, turn=UNTURNED, poisson=0.2):
        (self.material,) = model_of(edited(deck(), "30000, 0.2", f"30000, {poisson}")).materials
        corners = SIZE * np.indices((2, 2, 2), dtype=float).reshape(3, -1).T @ turn.T
        self.cells = Cells(corners, np.arange(8, dtype=np.uint32)[None], np.full((1, 1), SIZE**3.0))
        self.state = self.material.frozen(self.points(np.zeros(6)), self.material.virgin_history(1, 6))

    def points(self, strain):
        return Points(np.array([strain], dtype=float), sizes=np.full(1, float(SIZE)), cells=self.cells)

    def trial(self, strain):
        return self.material.respond(self.points(strain), self.state)

    def stress(self, strain):
        return self.material.stress(self.trial(strain))[0]

    def reach(self, strain):
        self.state = self.trial(strain)
        return self.material.stress(self.state)[0]


def hordijk(width):
    y = width * FT / (5.136 * ENERGY)
    return FT * ((1 + 27 * y**3) * np.exp(-6.93 * y) - 28 * y * np.exp(-6.93))


def opened(width):
    """With a crack of this width across x, and no other stress."""
    point, elastic = Point(), max(hordijk(width), 1e-3 * FT) / YOUNG
    strain = np.array([elastic + width / SIZE, -0.2 * elastic, -0.2 * elastic, 0, 0, 0])
    return point, strain, point.reach(strain)


def test_a_crack_follows_hordijks_curve_unloads_to_the_origin_and_closes():
    point, strain, stress = opened(0.03)
    assert stress == pytest.approx([hordijk(0.03), 0, 0, 0, 0, 0], abs=1e-9)
    assert point.stress(strain / 2) == pytest.approx(stress / 2, abs=1e-9)
    assert point.stress([-1e-4, 2e-5, 2e-5, 0, 0, 0]) == pytest.approx([-3, 0, 0, 0, 0, 0], abs=1e-9)


@pytest.mark.parametrize("width", [0.01, 0.1, 1.0])
def test_a_crack_carries_less_shear_the_wider_it_is(width):
    point, strain, _ = opened(width)
    shear = point.stress(strain + [0, 0, 0, 1e-3, 0, 0])[3]
    slip = (1e-3 - shear / SHEAR) * SIZE
    assert shear == pytest.approx(0.9 * slip / width / (1 + width / 0.2) ** 2)


def test_a_closed_crack_slides_under_friction():
    point, pressed = opened(5.0)[0], np.array([-1e-4, 2e-5, 2e-5, 0, 0, 0])
    assert point.stress(pressed + [0, 0, 0, 1e-4, 0, 0])[3] == pytest.approx(SHEAR * 1e-4)
    assert point.stress(pressed + [0, 0, 0, 1e-3, 0, 0])[3] == pytest.approx(1.4 * 3, rel=1e-3)


def test_the_axes_with_no_crack_still_turn():
    point = opened(1.0)[0]
    stress = point.stress([0.05, 0, 0, 0, 0.2, 0])
    assert np.linalg.eigvalsh([[stress[1], stress[4]], [stress[4], stress[2]]])[1] < 0.01 * FT


@pytest.mark.parametrize(
    ("across", "share"), [(0, 1), (0.004, 1 / (1 + 0.27 * (0.004 / 2.162e-3 - 0.37))), (0.05, 0.6)]
)
def test_cracks_along_a_strut_weaken_it(across, share):
    point = Point(poisson=0)
    rest = max(hordijk(across * SIZE), 0) / YOUNG * bool(across)
    stresses = [point.stress([across + rest, -strain, 0, 0, 0, 0])[1] for strain in np.linspace(1e-3, 2.5e-3, 150)]
    assert -min(stresses) == pytest.approx(share * FC, rel=2e-3)


def test_confinement_raises_the_strength_as_lubliners_surface_does():
    point, ratio, alpha = Point(poisson=0), 0.1, 0.16 / 1.32
    stresses = [
        point.stress(-strain * np.array([1, ratio, ratio, 0, 0, 0]))[0] for strain in np.linspace(2e-3, 6e-3, 200)
    ]
    assert -min(stresses) == pytest.approx(
        FC * (1 - alpha) / (1 - ratio - alpha * (1 + 2 * ratio) - 3 * ratio), rel=2e-3
    )


def random_path(seed):
    random = np.random.default_rng(seed)
    return np.cumsum(random.standard_normal((4, 6)), axis=0) * 10 ** random.uniform(-4.2, -2.5)


@pytest.mark.parametrize("seed", range(6))
def test_the_response_does_not_depend_on_the_axes_of_the_model(seed):
    turn, halves = Rotation.random(random_state=seed).as_matrix(), np.array([1, 1, 1, 2, 2, 2])

    def turned(values):
        tensor = np.zeros((3, 3))
        tensor[PAIRS] = tensor[PAIRS[::-1]] = values
        return (turn @ tensor @ turn.T)[PAIRS]

    first, second = Point(), Point(turn)
    for strain in random_path(seed):
        assert second.reach(turned(strain / halves) * halves) == pytest.approx(turned(first.reach(strain)), abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_tangent_is_that_of_the_stress_and_the_preconditioner_is_positive(seed):
    point, (*earlier, strain) = Point(), random_path(seed)
    for each in earlier:
        point.reach(each)
    trial, change = point.trial(strain), 1e-5 * np.abs(strain).max() * np.random.default_rng(0).standard_normal(6)
    secant = trial.integrity[0] * point.material.elasticity.matrix(6)
    expected = (point.stress(strain + change) - point.stress(strain - change)) / 2
    assert (secant + trial.inelastic_tangent.tangent()[0]) @ change == pytest.approx(
        expected, abs=1e-3 * abs(expected).max()
    )
    moduli = secant + trial.inelastic_tangent.preconditioner()[0]
    assert moduli == pytest.approx(moduli.T, abs=1e-8) and np.linalg.eigvalsh(moduli)[0] > 0


@pytest.mark.parametrize(("line", "scale"), [("units=mm, aggregate=16", 1), ("units=m, aggregate=0.016", 1e3)])
def test_the_aggregate_gives_a_cautious_fracture_energy_in_either_units(line, scale):
    (material,) = model_of(
        edited(deck(f"*Concrete Grade, class=C30/37, {line}\n"), "*Elastic\n30000, 0.2\n", "")
    ).materials
    assert material.constants()["Gf"] == pytest.approx(scale * ENERGY)
    assert (material.interlock.stress, material.interlock.width) == pytest.approx((0.9 * scale**2, 0.2 / scale))


def test_an_element_spends_that_energy():
    history = run(deck(element="CPS4")).history
    assert history["dissipation"][-1] == pytest.approx(ENERGY * SIZE, rel=0.02)


@pytest.mark.parametrize(("more", "kind"), [("", FixedCrack), (", model=Plasticity", Grade), (", dilation=30", Grade)])
def test_which_model_a_grade_has(more, kind):
    assert type(model_of(deck(GRADE.strip() + more + "\n")).materials[0]) is kind


def test_with_no_aggregate_a_grade_is_plasticity_unless_it_asks_for_fixed_cracks():
    assert type(model_of(deck(GRADE.replace(", aggregate=16", ""))).materials[0]) is Grade
    assert model_of(deck(GRADE.replace("aggregate=16", "model=fixed crack"))).materials == model_of(deck()).materials


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("=16", "=0.016", "aggregate must be from 1 to 150, not 0.016"),
        ("=16", "=16, model=fixed crack, dilation=30", "dilation is for model=plasticity"),
        ("=16", "=16, model=rotating", "fixed crack"),
    ],
)
def test_a_wrong_grade_is_refused(old, new, words):
    assert words in error_of(deck(GRADE.replace(old, new)))
