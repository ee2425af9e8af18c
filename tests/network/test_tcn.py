from dataclasses import replace

import numpy as np
import pytest
from helpers import block_deck, distort, model_of

torch = pytest.importorskip("torch")

from ifsim.fem.domain import Domain
from ifsim.model.networks import PRESETS
from ifsim.model.signature import Signature
from ifsim.network.banded import banded_convolution
from ifsim.network.dataset import laplacian_operator
from ifsim.network.guides import Window
from ifsim.network.losses import laplacian
from ifsim.network.scaling import coefficients
from ifsim.network.storage import Network
from ifsim.network.streaming import Stream
from ifsim.network.tcn import Tcn

LENGTH, POINTS = 30, 7
TUNED, PAPER = PRESETS["tuned"], PRESETS["paper"]
RECIPES = [
    TUNED,
    PAPER,
    replace(TUNED, levels=3, kernel=3, scaling="minmax", factor=10),
    replace(TUNED, kernel=1, scaling="none", factor=1),
]
RECIPES += [
    replace(TUNED, embedding="none", scaling="varying", factor=1),
    replace(PAPER, embedding="fourier", scaling="minmax", factor=10),
]


def untrained(recipe, dimension=2):
    torch.manual_seed(0)
    random, times = np.random.default_rng(0), np.linspace(0.1, 3, LENGTH)
    positions, strains = random.random((POINTS, dimension)), 1e-4 * random.random((LENGTH, POINTS)) * times[:, None]
    a, b = coefficients(recipe.scaling, recipe.factor, strains.min(axis=1), strains.max(axis=1))
    unit = 1e-4 * a[-1:] * (recipe.preset == "tuned")
    module = Tcn(
        recipe, {"centre": np.full(dimension, 0.5), "extent": np.ones(1), "times": times, "unit": unit}, 0.3
    ).double()
    network = Network(recipe, module.arrays() | {"a": a, "b": b}, Signature(times.tolist(), [1.0], [], [], [], [], 1.0))

    def padded(sequence):
        scale, shift = torch.tensor(a)[:, None], torch.tensor(b)[:, None]
        return (module(torch.tensor(positions), scale * sequence + shift) - shift) / scale

    return network, positions, strains, padded


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("recipe", RECIPES)
def test_streaming_equals_the_padded_pass_and_autograd(recipe, dimension):
    network, positions, strains, padded = untrained(recipe, dimension)
    stream = Stream(network, positions, np.float64)
    for now in range(LENGTH):
        # In the increments that are skipped, the network is only told the strains, as when FEM solves them.
        if now in (0, 1, 2, 5, 20, 21, 29):
            sequence = torch.tensor(np.where(np.arange(LENGTH)[:, None] <= now, strains, 0), requires_grad=True)
            output = padded(sequence)[now]
            value, slope = stream.at_points(np.arange(POINTS))(strains[now])
            assert np.allclose(value, output.detach(), rtol=1e-9, atol=0)
            assert np.allclose(slope, torch.autograd.grad(output.sum(), sequence)[0][now], rtol=1e-9, atol=1e-14)
            assert np.allclose(stream.predict(strains[now]), value, rtol=1e-9, atol=0)
        stream.commit(strains[now])


@pytest.mark.parametrize("recipe", RECIPES)
def test_a_window_equals_the_padded_pass_on_proportional_strains_and_has_no_jump(recipe):
    network, positions, strains, padded = untrained(recipe, 3)
    times, trajectory = np.array(network.signature.times), Window(network).at(positions)
    strains = times[:, None] * strains[10]
    expected = padded(torch.tensor(strains)).detach().numpy()
    close = 1e-4 * np.abs(expected).max()
    for now in (0, 1, 3, 14, 29):
        for nudge in (0, -1e-6, 1e-6):
            assert trajectory(times[now] + nudge, strains[now]) == pytest.approx(expected[now], abs=close)


def test_the_published_network_is_bounded_however_high_the_strain():
    _, _, strains, padded = untrained(PAPER)
    assert padded(torch.tensor(1e4 * strains)).abs().max() < 1e-4 * 7 / 6**0.5


@pytest.mark.parametrize("recipe", [TUNED, PAPER])
def test_the_network_is_causal_and_reads_its_past(recipe):
    _, _, strains, padded = untrained(recipe)
    changed = strains.copy()
    changed[12] *= 2
    before, after = (padded(torch.tensor(sequence)).detach() for sequence in (strains, changed))
    assert torch.equal(before[:12], after[:12]) and (before[12:14] != after[12:14]).all()


def test_the_buffers_hold_only_the_receptive_field():
    network, positions, strains, _ = untrained(TUNED)
    stream = Stream(network, positions)
    for strain in strains:
        stream.commit(strain)
    assert stream.receptive_field == 7 and len(stream.state()[1]) == 6


def test_the_published_architecture():
    arrays = untrained(PAPER)[0].arrays
    assert [arrays[f"convolutions.{layer}.weight"].shape for layer in range(6)] == [(6, 4, 12), *[(6, 6, 12)] * 5]


@pytest.mark.parametrize("element", ["CPE8", "CPE6", "CAX8", "C3D20", "C3D10"])
def test_the_stored_laplacian_on_distorted_elements(element):
    errors = []
    for size in (1 / 4, 1 / 8):
        domain = Domain(distort(model_of(block_deck(element, size))))
        (region,), x = domain.regions, domain.mesh.coordinates
        operator, ring = laplacian_operator(region, x[region.nodes]), element.startswith("CAX")
        linear = np.einsum("eqa,ea->eq", operator, (3 * x[:, 1] - 1)[region.nodes])
        assert np.abs(linear).max() < 1e-9
        quadratic = np.einsum(
            "eqa,ea->eq", operator, (x[:, 0] ** 2 + x[:, 0] * x[:, 1] * (not ring) + 2 * x[:, 1] ** 2)[region.nodes]
        )
        errors.append(np.sqrt(np.mean((quadratic - 6 - 2 * ring) ** 2)))
    assert errors[1] < max(0.5 * errors[0], 1e-9) and errors[1] < 0.06


def test_the_automatic_laplacian():
    points, scales = torch.rand(5, 2, dtype=torch.float64), torch.arange(3.0)[:, None]
    computed = laplacian(lambda at: scales * at[:, 0] ** 3 * at[:, 1].sin(), points)
    assert torch.allclose(computed, scales * (6 * points[:, 0] - points[:, 0] ** 3) * points[:, 1].sin())


@pytest.mark.parametrize(("length", "taps", "dilation"), [(16, 12, 1), (13, 5, 2), (3, 4, 4)])
def test_the_banded_convolution_and_its_slopes_are_the_librarys(length, taps, dilation):
    torch.manual_seed(0)
    inputs = [torch.randn(shape, dtype=torch.float64, requires_grad=True) for shape in ((3, length, 5), (2, 3, taps))]
    ours = banded_convolution(*inputs, dilation)
    padded = torch.nn.functional.pad(inputs[0], (0, 0, (taps - 1) * dilation, 0))
    theirs = torch.nn.functional.conv2d(padded[None], inputs[1][..., None], dilation=(dilation, 1))[0]
    assert torch.allclose(ours, theirs)
    for pair in zip(*(torch.autograd.grad(result.sin().sum(), inputs) for result in (ours, theirs))):
        assert torch.allclose(*pair)
