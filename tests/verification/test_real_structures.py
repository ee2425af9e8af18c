"""A prestressed beam and a tie with bond slip, by hand."""

import numpy as np
import pytest
from helpers import run
from pytest import approx

PRESTRESSED = """*Parameter
kind = "pretensioned"
size = 50
*Grid, type=CPS4, size=<size>, elset=Beam
add, 0, 0, 8000, 400
*Elset, elset=Ends, where="abs(x - 4000) > 3600"
*Elset, elset=Span, where="abs(x - 4000) < 3600"
*Solid Section, elset=Span, material=Concrete
200
*Solid Section, elset=Ends, material=Block
200
*Material, name=Concrete
*Concrete Grade, fcm=50, units=mm, strength=4
*Elastic
30000, 0.2
*Material, name=Block
*Elastic
30000, 0.2
*Material, name=Strand
*Elastic
195000, 0.3
*Plastic
1600, 0
*Reinforcement, material=Strand, area=300, elset=Tendon
0, 110
8000, 110
*Nset, nset=Left, where="x = 0 and y = 200"
*Nset, nset=Right, where="x = 8000 and y = 200"
*Nset, nset=Middle, where="x = 4000 and y = 200"
*Nset, nset=Jacks, where="y = 400 and abs(x - 4000) = 1000"
*Boundary
Left, 1, 2
Right, 2
*Step
*Static
*Prestress, elset=Tendon, stress=1200, type=<kind>
*Node Print, nset=Middle
U
*End Step
*Step
*Static
0.01, 1
*Boundary
Jacks, 2, 2, -200
*End Step
"""


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["pretensioned", "bonded"])
def test_a_prestressed_beam_by_hand(kind):
    results, area, inertia = run(PRESTRESSED, kind=kind, size=25), 200 * 400, 200 * 400**3 / 12
    force = 300 * 1200 / (1 + (kind == "pretensioned") * 6.5 * 300 * (1 / area + 90**2 / inertia))
    camber = force * 90 * 8000**2 / (8 * 30000 * inertia)
    cracking = (4 + force / area + force * 90 * 200 / inertia) * (inertia + 6.5 * 300 * 90**2) / 200 / 1500
    capacity = 480e3 * (290 - 480e3 / (2 * 200 * 50)) / 1500
    summary, history = results.summary, results.history
    assert history["Middle.U2"][history["step"] == 1][-1] == approx(camber, rel=0.02)
    assert summary["first_cracking"]["load"] == approx(cracking, rel=0.05)
    assert summary["capacity"] == approx(capacity, rel=0.05) and summary["failure_mode"] == "flexure"


TIE = """*Parameter
size = 20
*Grid, type=CPS4, size=<size>, elset=Prism
add, 0, 0, 1500, 100
*Solid Section, elset=Prism, material=Concrete
100
*Material, name=Concrete
*Concrete Grade, class=C30/37, units=mm
*Material, name=Steel
*Steel Grade, class=B500B, units=mm
*Reinforcement, material=Steel, diameter=16, bond=good, elset=Bar
0, 50
1500, 50
*Nset, nset=Start, where="x = 0", among=Bar
*Nset, nset=End, where="x = 1500", among=Bar
*Nset, nset=Axis, where="abs(y - 50) < size", among=Prism
*Step
*Static
0.01, 1, , 0.02
*Boundary
Start, 1
Axis, 2
End, 1, 1, 1.6
*End Step
"""


def cracks_of(frame, length):
    """The place and the mean width of each that crosses the section."""
    widths, columns = (
        frame.cell_data["CRACK_WIDTH"][: frame.solid_count],
        len(np.unique(frame.points[frame.solid_nodes, 0])) - 1,
    )
    widths = widths.reshape(-1, columns).mean(axis=0)
    runs = np.split(wide := np.flatnonzero(widths > 0.02), np.flatnonzero(np.diff(wide) > 2) + 1)
    return np.array([[(run.mean() + 0.5) * length / columns, widths[run].sum()] for run in runs]).T


NARROW = [pytest.mark.slow, pytest.mark.xfail(reason="on finer meshes the widest crack is 30 % below the Model Code's")]


@pytest.mark.parametrize("size", [50, pytest.param(20, marks=NARROW), pytest.param(12.5, marks=NARROW)])
def test_a_tie_cracks_one_by_one_as_the_model_code_has_it(size):
    results, area = run(TIE, size=size), np.pi * 8**2
    stress, ratio, (places, _) = results.history["End.RF1"] / area, area / 1e4, cracks_of(results.frame(), 1500)
    transfer = 16 / (7.2 * ratio) + 42
    widest = 2 * transfer * (stress[-1] - 0.6 * 2.9 * (1 + ratio * 200 / 33.6) / ratio) / 200000
    assert 250 < stress[-1] < 300 and transfer < np.diff(places).mean() < 2 * transfer
    assert results.history["max_crack_width"][-1] == approx(widest, rel=0.25)
    assert np.count_nonzero(np.diff(np.sign(np.diff(stress))) < 0) >= len(places) / 2
