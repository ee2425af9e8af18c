"""Shell meshes on any surface."""

import numpy as np

from ifsim.mesh.shapes import shape_of

SHELLS = ["S3", "S4", "S4R", "S6", "S8R"]


def sheet(element, count, place, across=None):
    """`place` maps the unit square to space. The sets U0, U1, V0 and V1 are its edges."""
    nodes, order = int(element.strip("SRMF").removeprefix("3D")), 1
    order, counts = 1 + (nodes > 4), np.array([count, across or count])
    shape = shape_of("triangle" if nodes % 3 == 0 else "quadrilateral", order)
    cells = (
        [shape.nodes @ [[1, 0], [1, 1]], shape.nodes @ [[1, 1], [0, 1]]] if nodes % 3 == 0 else [(shape.nodes + 1) / 2]
    )
    origins = np.indices(counts).reshape(2, -1).T
    sites = np.rint(order * (origins[:, None, None] + np.array(cells))).astype(int).reshape(-1, nodes, 2)
    used = np.unique(sites.reshape(-1, 2), axis=0)
    ids, lines = used @ [1, 1000] + 1, ["*Node, nset=All"]
    lines += [f"{n}, " + ", ".join(f"{x:.13g}" for x in place(*site / (order * counts))) for n, site in zip(ids, used)]
    lines += [f"*Element, type={element}, elset=Sheet"]
    lines += [", ".join(map(str, [n, *row])) for n, row in enumerate(sites @ [1, 1000] + 1, 1)]
    for axis, name in enumerate("UV"):
        for side in (0, 1):
            lines += [f"*Nset, nset={name}{side}", *map(str, ids[used[:, axis] == side * order * counts[axis]])]
    return "\n".join([*lines, "*Nset, nset=First\n1", f"*Nset, nset=Last\n{ids.max()}\n"])


def elastic(thickness, young, poisson, more=""):
    return (
        f"*Shell Section, elset=Sheet, material=M\n{thickness}\n*Material, name=M\n*Elastic\n{young}, {poisson}\n{more}"
    )


def step(body, procedure="*Static", options=""):
    return f"*Step{options}\n{procedure}\n{body}\n*End Step\n"


def roof(element, count):
    """Scordelis and Lo's. Its free edge sinks by 0.3024."""
    mesh = sheet(
        element, count, lambda u, v: (25 * (1 - u), 25 * np.sin(v * np.radians(40)), 25 * np.cos(v * np.radians(40)))
    )
    body = "*Boundary\nU0, 2, 3\nU1, xsymm\nV0, ysymm\n*Dload\nSheet, BZ, -360\n*Node Print, nset=Last"
    return mesh + elastic(0.25, 4.32e8, 0) + step(body)


def pinched_cylinder(element, count):
    """It gives way by 1.8248e-5."""
    mesh = sheet(element, count, lambda u, v: (300 * u, 300 * np.sin(v * np.pi / 2), 300 * np.cos(v * np.pi / 2)))
    body = "*Boundary\nU0, xsymm\nU1, 2, 4\nV0, ysymm\nV1, zsymm\n*Cload\nFirst, 3, -0.25"
    return mesh + elastic(3, 3e6, 0.3) + step(body)


def clamped_plate(element, count, thickness=1e-3):
    """A quarter of a unit square, with a bending stiffness of 1. Its middle rises by 0.00126532."""
    body = "*Boundary\nU0, encastre\nV0, encastre\nU1, xsymm\nV1, ysymm\n*Dload\nSheet, P, 1\n*Node Print, nset=Last"
    return (
        sheet(element, count, lambda u, v: (u / 2, v / 2, 0))
        + elastic(thickness, 10.92 / thickness**3, 0.3)
        + step(body)
    )
