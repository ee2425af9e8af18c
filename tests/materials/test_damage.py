import numpy as np
import pytest
from pytest import approx

from ifsim.materials import equivalent, laws
from ifsim.materials.cells import principal_axes
from ifsim.materials.damage import Damage, tensile_share
from ifsim.materials.elasticity import Elasticity
from ifsim.materials.interaction import Nonlocal

CONCRETE = Elasticity(30000, 0.2)
STRAINS = [equivalent.MazarsStrain(), equivalent.ModifiedVonMises(10), equivalent.Rankine(), equivalent.EnergyNorm()]
LAWS = {
    laws.Mazars(1e-4, 0.7, 1e4): 1 - 0.15 - 0.7 / np.e,
    laws.Peerlings(1e-4, 0.9, 1e4): 1 - 0.5 * (0.1 + 0.9 / np.e),
    laws.Exponential(1e-4, 5e-4): 1 - 0.5 * np.exp(-0.25),
    laws.Linear(1e-4, 5e-4): 0.625,
    laws.Tabular((1e-4, 3e-4, 6e-4), (0, 0.8, 0.95)): 0.4,
}


def tensors(strain):
    padded = np.pad(strain, ((0, 0), (0, 6 - strain.shape[1]))) * [1, 1, 1, 0.5, 0.5, 0.5]
    return padded[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]


def differences(function, strain):
    steps = 1e-7 * np.eye(strain.shape[1])
    return np.column_stack([(function(strain + step) - function(strain - step)) / 2e-7 for step in steps])


@pytest.mark.parametrize("law", LAWS)
def test_laws_have_their_values_and_slopes(law):
    assert law(np.array([1e-4, 2e-4]))[0] == approx([0, LAWS[law]])
    kappa = np.linspace(1.05e-4, 9e-4, 23)
    assert law(kappa)[1] == approx((law(kappa + 1e-10)[0] - law(kappa - 1e-10)[0]) / 2e-10, rel=1e-5, abs=1e-4)


@pytest.mark.parametrize("components", [4, 6])
def test_equivalent_strains_equal_their_definitions(components):
    strain = np.random.default_rng(1).standard_normal((300, components))
    strain[:4] = np.array([[0] * 6, [1, 1, 1, 0, 0, 0], [1, -0.2, -0.2, 0, 0, 0], [0, 0, 0, 1, 0, 0]])[:, :components]
    principal = np.linalg.eigvalsh(tensors(strain))
    stress, first = principal @ CONCRETE.matrix(3), principal.sum(axis=1)
    second = 3 * (principal**2).sum(axis=1) - first**2
    expected = [
        np.linalg.norm(principal.clip(0), axis=1),
        (15 * first + np.sqrt(225 * first**2 + 20 * second / 1.44)) / 20,
        stress.max(axis=1).clip(0) / 30000,
        np.sqrt((stress * principal).sum(axis=1) / 30000),
    ]
    for measure, values in zip(STRAINS, expected):
        value, gradient = measure(strain, CONCRETE)
        assert value == approx(values, abs=1e-12) and np.isfinite(gradient).all()
        assert gradient[4:] == approx(differences(lambda e, m=measure: m(e, CONCRETE)[0], strain[4:]), abs=1e-6)


def test_the_tensile_share_is_one_in_tension_and_zero_in_compression():
    uniaxial = np.array([[1, -0.2, -0.2, 0]])
    assert tensile_share(np.vstack([uniaxial, -uniaxial]), CONCRETE)[0] == approx([1, 0], abs=1e-12)


@pytest.mark.parametrize("components", [4, 6])
def test_the_gradient_of_two_branch_damage(components):
    damage = Damage(laws.Mazars(1e-4, 0.9, 1e4), 0.99, laws.Mazars(1e-4, 1.2, 1500))
    strain, kappa = np.random.default_rng(2).standard_normal((200, components)), np.full(200, 4e-4)
    gradient = damage(kappa, strain, CONCRETE)[2]
    assert np.abs(gradient).max() > 0.1
    assert gradient == approx(differences(lambda e: damage(kappa, e, CONCRETE)[0], strain), abs=1e-5)


def test_the_localizing_interaction_falls_from_g_to_its_residual():
    assert Nonlocal(8, 0.005, 5)(np.array([0.0, 1.0]))[0] == approx([8, 0.04])


@pytest.mark.parametrize("gap", [0, 1e-14, 1e-9, 1e-5, 0.3])
@pytest.mark.parametrize("scale", [1e-120, 1e-4, 1e120])
def test_principal_strains_keep_their_digits_where_they_nearly_coincide(gap, scale):
    """The cubic alone would leave 1e-8. Shear below 1e-13 of the normal strains counts as none."""
    values = np.repeat([[1, 1 - gap, -0.5], [1, -0.2 + gap, -0.2], [1, 1 - gap, 1 - 3 * gap], [1, gap, -1]], 50, axis=0)
    turns = np.linalg.qr(np.random.default_rng(0).standard_normal((len(values), 3, 3)))[0]
    tensor = (turns * values[:, None]) @ turns.transpose(0, 2, 1)
    strain = scale * tensor[:, [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]] * [1, 1, 1, 2, 2, 2]
    largest, *axes = principal_axes(strain)
    assert np.abs(largest / scale - 1).max() < 1e-12
    for axis, value in zip(axes, values[:, [0, 2]].T):
        assert np.abs(np.einsum("pij,pj->pi", tensor, axis) - value[:, None] * axis).max() < 1e-12
        assert np.abs(np.linalg.norm(axis, axis=1) - 1).max() < 1e-12
