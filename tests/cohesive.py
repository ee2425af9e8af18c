"""Decks with a cohesive crack, for the tests and the benchmarks."""

from pathlib import Path

import numpy as np

BENCHMARKS = Path(__file__).parent / "data" / "benchmarks"
LIGAMENT = (BENCHMARKS / "cohesive_beam.inp").read_text()
CRACKING = "*Cracking, strength=2.4, energy=0.113, softening=<softening>"
GRADE = "*Concrete Grade, fcm=38, units=mm, strength=2.4, energy=0.113"


def beam(material=CRACKING, columns=()):
    """Free to crack anywhere. `columns` are grid lines, to each side of the middle."""
    lines = "".join(f"add, {-x}, 0, {x or 225}, 100\n" for x in columns)
    text = LIGAMENT.replace("add, -<half>, 50, <half>, 100\n", lines).replace(CRACKING, material)
    return text.replace("elset=Bulk, material=Bulk", "elset=Bulk, material=Concrete").replace("h / 4", "2.5")


def phase_field_beam(length, each=4):
    """With `each` columns of elements in a length."""
    return beam(f"{CRACKING}\n*Phase Field, length={length}", np.arange(0, 2 * length + 2.6, length / each).round(9))


def in_bricks(text):
    """One layer, of the beam's thickness over 20."""
    text = text.replace("-225, 0, 225, 100", "-225, 0, 0, 225, 100, 5").replace("0, 2.5, 50", "0, 0, 2.5, 50, 5")
    text = text.replace("50, <half>, 100", "50, 0, <half>, 100, 5").replace("\n100\n", "\n")
    return text.replace("Pin, 1, 2", "Pin, 1, 2\nFace, 3").replace(
        "*Elset", '*Nset, nset=Face, where="z = 0"\n*Elset', 1
    )


def errors(results, softening="hordijk", up_to=np.inf, scale=1):
    """Of the load at each opening of the reference curve, over its peak."""
    opening, load = np.loadtxt(BENCHMARKS / "reference" / f"cohesive_{softening}.csv", delimiter=",", skiprows=1).T
    ours = np.append(0, results.history["Right.U1"] - results.history["Left.U1"])
    if results.status != "completed" or ours[-1] < min(opening[-1], up_to):
        return np.array([np.inf])
    return (np.interp(opening, ours, np.append(0, scale * results.curve["load"])) - load)[opening <= up_to] / load.max()


def turned_plate(h, material, degrees=30):
    """A notched plate in tension, cut from a turned grid. Its crack should run along y = 0, from x = 15 to 50."""
    cos, sin, count = np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), int(70 / h)
    index = np.indices((2 * count, 2 * count)).reshape(2, -1).T
    points = h * (index - count + 0.5) @ [[cos, sin], [-sin, cos]] + (15, 0)
    first = np.flatnonzero((index < 2 * count - 1).all(axis=1))
    cells = first[:, None] + [0, 2 * count, 2 * count + 1, 1]
    x, y = points[cells].mean(axis=1).T
    cells = cells[(x > 0) & (x < 50) & (abs(y) < 30) & ((x > 15) | (abs(y) > 0.75 * h))]
    nodes = "".join(f"{n + 1}, {points[n, 0]:.12g}, {points[n, 1]:.12g}\n" for n in np.unique(cells))
    elements = "".join(f"{n}, {', '.join(map(str, cell + 1))}\n" for n, cell in enumerate(cells, 1))
    return (
        f"*Node\n{nodes}*Element, type=CPS4, elset=Plate\n{elements}"
        '*Nset, nset=Top, where="y > 27"\n*Nset, nset=Bottom, where="y < -27"\n'
        "*Solid Section, elset=Plate, material=M\n"
        f"*Material, name=M\n*Elastic\n30000, 0.2\n*Cracking, strength=3, energy=0.1, softening=linear\n{material}\n"
        "*Step\n*Static\n*Output, field, frequency=0\n*Boundary\nBottom, 1, 2\nTop, 1\nTop, 2, 2, 0.08\n*End Step\n"
    )


def centres(frame):
    """Of its quadrilaterals."""
    return frame.points[np.array(frame.grid.GetCells().GetConnectivityArray()).reshape(-1, 4)].mean(axis=1)


def crack_path(results):
    """The y of the crack in that plate, at x = 20, 25, ... 45."""
    frame = results.frame()
    x, y, _ = centres(frame).T
    weights = [frame.cell_data["CRACK_WIDTH"] ** 2 * (abs(x - at) < 2.5) for at in range(20, 50, 5)]
    return np.array([np.average(y, weights=each) for each in weights])


def bar(material, element="CPS4", size=10, count=5, pull=0.18, poisson=0.2, weak=1):
    """Its `weak` middle elements have a strength of 2.85, and the others of 3. `material` has {} for that."""
    solid, length = element.startswith("C3D"), count * size
    sets = "".join(f'*Nset, nset={axis}, where="{axis} = 0"\n' for axis in "xyz"[: 2 + solid])
    box = f"0, 0, 0, {length}, {size}, {size}" if solid else f"0, 0, {length}, {size}"
    text = f"*Grid, type={element}, size={size}, elset=Bar\nadd, {box}\n"
    for name, strength, side in (("Weak", 2.85, "<"), ("Sound", 3, ">"))[: 1 + (count > weak)]:
        text += (
            f'*Elset, elset={name}, where="abs(x - {length / 2}) {side} {weak * size / 2}"\n'
            f"*Solid Section, elset={name}, material={name}\n{'' if solid else size}\n"
            f"*Material, name={name}\n*Elastic\n30000, {poisson}\n{material.format(strength)}\n"
        )
    return (
        f'{text}{sets}*Nset, nset=End, where="x = {length}"\n*Step\n*Static\n*Output, field, frequency=0\n'
        f"*Boundary\nx, 1\ny, 2\n{'z, 3' * solid}\nEnd, 1, 1, {pull}\n*End Step\n"
    )
