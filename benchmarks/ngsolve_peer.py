"""The single and the double notch in NGSolve, written for speed: `python ngsolve_peer.py snt|dnt SIZE THREADS`.

It has a hand-written tangent, point values from NumPy, the linear phase scaled from one solve, a linear predictor, and
PARDISO with its analysis reused. It writes no fields, and prints the final reaction and the Newton iterations.
"""

import sys

import ngsolve as ng
import numpy as np
from netgen import meshing
from ngsolve.comp import IntegrationRuleSpace

YOUNG, POISSON, G, K = 300.0, 0.2, 8.0, 10.0
THRESHOLD, ALPHA, BETA, MAXIMUM = 1e-4, 0.7, 1e4, 0.95
INCREMENTS, TOLERANCE = 160, 1e-6


def square(size: float, notched: bool) -> tuple[ng.Mesh, np.ndarray]:
    count = round(100 / size)
    column, row = (index.ravel() for index in np.meshgrid(np.arange(count), np.arange(count)))
    x, y = (column + 0.5) * size, (row + 0.5) * size
    kept = ~(notched & (np.abs(y - 52.5) < 2.5) & (np.abs(x - 50) > 30))
    sites, cells = np.unique(
        (row * (count + 1) + column)[kept, None] + [0, 1, count + 2, count + 1], return_inverse=True
    )
    points = size * np.column_stack([sites % (count + 1), sites // (count + 1), 0 * sites])
    mesh = meshing.Mesh(dim=2)
    mesh.AddPoints(points.astype(float))
    mesh.AddElements(dim=2, index=mesh.AddRegion("plate", dim=2), data=cells.reshape(-1, 4).astype(np.int32), base=0)
    return ng.Mesh(mesh), points


def mazars_strain(xx: np.ndarray, yy: np.ndarray, xy: np.ndarray) -> tuple[np.ndarray, ...]:
    """The value, and its derivatives in xx, yy and twice xy."""
    radius = np.hypot((xx - yy) / 2, xy) + 1e-300
    first, second = np.maximum((xx + yy) / 2 + radius, 0), np.maximum((xx + yy) / 2 - radius, 0)
    value = np.hypot(first, second) + 1e-300
    mean, half = (first + second) / 2 / value, (first - second) / 2 / value
    return value, mean + half * (xx - yy) / 2 / radius, mean - half * (xx - yy) / 2 / radius, half * xy / radius


def von_mises_strain(xx: np.ndarray, yy: np.ndarray, xy: np.ndarray) -> tuple[np.ndarray, ...]:
    a, c, trace = (K - 1) / (1 - 2 * POISSON), 2 * K / (1 + POISSON) ** 2, xx + yy
    root = np.sqrt((a * a - c) * trace**2 + 3 * c * (xx**2 + yy**2 + 2 * xy**2)) + 1e-300
    normal = [(a + ((a * a - c) * trace + 3 * c * part) / root) / (2 * K) for part in (xx, yy)]
    return (a * trace + root) / (2 * K), *normal, 3 * c * xy / root / (2 * K)


def solve(double: bool, size: float) -> tuple[float, int]:
    mesh, points = square(size, double)
    count = len(points)
    space = ng.VectorH1(mesh, order=1) * ng.H1(mesh, order=1)
    top, bottom = np.flatnonzero(points[:, 1] > 100 - 1e-9), np.flatnonzero(points[:, 1] < 1e-9)
    ligament = bottom if double else bottom[points[bottom, 0] > 30 - 1e-9]
    free = ng.BitArray(space.FreeDofs())
    for dof in (*(count + top), *(count + ligament), *(bottom if double else bottom[-1:])):
        free[int(dof)] = False

    at_points = IntegrationRuleSpace(mesh, order=1)
    measure = ng.dx(intrules=at_points.GetIntegrationRules())
    solution = ng.GridFunction(space)
    fields = integrity, slope, by_xx, by_yy, by_xy, equivalent = [ng.GridFunction(at_points) for _ in range(6)]
    (u, e), (v, w), (uh, eh) = space.TrialFunction(), space.TestFunction(), solution.components
    lame, shear = YOUNG * POISSON / ((1 + POISSON) * (1 - 2 * POISSON)), YOUNG / (2 * (1 + POISSON))

    def strain(field: ng.CF) -> ng.CF:
        gradient = ng.Grad(field)
        return ng.CF((gradient[0, 0], gradient[1, 1], gradient[0, 1] + gradient[1, 0]))

    elasticity = ng.CF((lame + 2 * shear, lame, 0, lame, lame + 2 * shear, 0, 0, 0, shear), dims=(3, 3))
    stress = elasticity * strain(uh)
    tangent = ng.BilinearForm(space)
    tangent += (integrity * (elasticity * strain(u)) * strain(v)).Compile() * measure
    tangent += (-slope * e * (stress * strain(v))).Compile() * measure
    tangent += (-w * (ng.CF((by_xx, by_yy, by_xy)) * strain(u))).Compile() * measure
    tangent += (e * w + G * ng.grad(e) * ng.grad(w)) * measure
    residual = ng.LinearForm(space)
    residual += (
        integrity * stress * strain(v) + (eh - equivalent) * w + G * ng.grad(eh) * ng.grad(w)
    ).Compile() * measure
    samplers = [ng.GridFunction(at_points) for _ in range(4)]
    sampled = [strain(uh)[0], strain(uh)[1], strain(uh)[2] / 2, eh]

    x, step = solution.vec.FV().NumPy(), solution.vec.CreateVector()
    kappa, mask, inverse, iterations = np.full(at_points.ndof, THRESHOLD), np.array(list(free)), None, 0

    def update() -> np.ndarray:
        for sampler, function in zip(samplers, sampled):
            sampler.Interpolate(function)
        *strains, averaged = (sampler.vec.FV().NumPy() for sampler in samplers)
        value, *gradient = (von_mises_strain if double else mazars_strain)(*strains)
        trial = np.maximum(kappa, averaged)
        remainder, decay = THRESHOLD * (1 - ALPHA) / trial, ALPHA * np.exp(-BETA * (trial - THRESHOLD))
        softening = MAXIMUM * (remainder / trial + BETA * decay) * (averaged > kappa)
        for field, values in zip(fields, (1 - MAXIMUM * (1 - remainder - decay), softening, *gradient, value)):
            field.vec.FV().NumPy()[:] = values
        residual.Assemble()
        return trial

    previous, increment = np.zeros(len(x)), 1
    x[count : 2 * count] = points[:, 1] / 100 * (0.0068 if double else 0.008) / INCREMENTS
    x[count + ligament] = 0
    while increment <= INCREMENTS:
        trial, forces = update(), residual.vec.FV().NumPy()
        while np.linalg.norm(forces[mask]) > TOLERANCE * np.linalg.norm(forces):
            tangent.Assemble()
            if inverse is None:
                inverse = tangent.mat.Inverse(free, inverse="pardiso")
            else:
                inverse.Update()
            step.data = inverse * residual.vec
            x -= step.FV().NumPy()
            trial, forces, iterations = update(), residual.vec.FV().NumPy(), iterations + 1
        kappa, reaction = trial, float(forces[count + top].sum())
        if increment == 1:
            increment = int(THRESHOLD / samplers[3].vec.FV().NumPy().max())
            previous, x[:] = (increment - 1) * x, increment * x
        previous, x[:], increment = x.copy(), 2 * x - previous, increment + 1
    return reaction, iterations


if __name__ == "__main__":
    ng.SetNumThreads(int(sys.argv[3]))
    with ng.TaskManager():
        print(*solve(sys.argv[1] == "dnt", float(sys.argv[2])))
