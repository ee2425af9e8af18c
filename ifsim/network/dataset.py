"""What a network learns from: sequences of strains at points of the training runs."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from pathlib import Path

import numpy as np

from ifsim.arrays import Array, Indices, lagrange_weights
from ifsim.fem.assembly import joined
from ifsim.fem.domain import Domain
from ifsim.fem.imposed.strain import Imposition
from ifsim.fem.recovery import nodal_average
from ifsim.fem.terms.solid import Solid
from ifsim.machine import archive
from ifsim.mesh.mesh import SIDES, face_normals, inverses, jacobians
from ifsim.model.model import Model
from ifsim.model.signature import Signature

RUN_FILE, _KIND, _FORMAT = "training_data.ifsim", "training run", 2
_POINTS_A_ROUND, _ELEMENTS_A_ROUND, _NEIGHBOURS = 2, 128, 13
_STANDING = 1e-7
_GRID, _EVENED = 80, 21


def pack_run(fingerprint: str, times: list[float], displacements: list[Array], nonlocal_strains: list[Array]) -> bytes:
    lists = {"time": times, "displacement": displacements, "nonlocal_strain": nonlocal_strains}
    arrays = {name: np.array(values) for name, values in lists.items()}
    return archive.pack(_KIND, _FORMAT, {"fingerprint": fingerprint}, arrays)


def stored_fingerprint(folder: Path) -> str | None:
    try:
        return archive.unpack(folder / RUN_FILE, _KIND, _FORMAT)[0]["fingerprint"]
    except archive.Unreadable:
        return None


def stored_states(folder: Path) -> dict[str, Array]:
    """As `pack_run` names them. A phase field stands under nonlocal_strain too."""
    return archive.unpack(folder / RUN_FILE, _KIND, _FORMAT)[1]


def in_time(times: Array, states: Array, time: float) -> Array:
    """By the cubic through the four nearest `times`."""
    first = int(np.clip(np.searchsorted(times, time) - 2, 0, max(len(times) - 4, 0)))
    return np.tensordot(lagrange_weights(times[first : first + 4].tolist(), time), states[first : first + 4], 1)


@dataclass(frozen=True, eq=False)
class Sequences:
    """Points with their histories (increments, points). `nodes` and `functions` interpolate nodal values to them."""

    position: Array
    strain: Array
    label: Array
    laplacian: Array
    g: Array
    nodes: Indices
    functions: Array

    @staticmethod
    def join(parts: list["Sequences"]) -> "Sequences":
        width = max(part.nodes.shape[1] for part in parts)
        columns = {
            name: np.concatenate([getattr(part, name) for part in parts], axis=-1)
            for name in ("strain", "label", "laplacian", "g")
        }
        padding = [((0, 0), (0, width - part.nodes.shape[1])) for part in parts]
        return Sequences(
            position=np.concatenate([part.position for part in parts]),
            nodes=np.concatenate([np.pad(part.nodes, pad, "edge") for part, pad in zip(parts, padding)]),
            functions=np.concatenate([np.pad(part.functions, pad) for part, pad in zip(parts, padding)]),
            **columns,
        )


class TrainingRun:
    """A coarse FEM solution, which can be sampled anywhere."""

    def __init__(self, model: Model, folder: Path) -> None:
        arrays, self.domain = stored_states(folder), Domain(model)
        assert self.domain.helmholtz is not None
        self.equation = self.domain.helmholtz
        # Format 1 has fixed increments, and no times. At a snap-back the time stands still.
        times = arrays["time"] if "time" in arrays else np.array(Signature.of(model, model.steps).times)
        onward = np.diff(times, prepend=0) > _STANDING * times[-1]
        self.times, self.displacement = times[onward], arrays["displacement"][onward]
        self.nonlocal_strain = arrays["nonlocal_strain"][onward]

    def move_to(self, times: Array) -> None:
        """Keep its states at these times alone. It must not have been sampled yet."""
        self.displacement, self.nonlocal_strain = (
            np.array([in_time(self.times, states, time) for time in times])
            for states in (self.displacement, self.nonlocal_strain)
        )
        self.times = times

    def damaged_places(self) -> Array:
        reached = self.equation.interpolate(self.nonlocal_strain.max(axis=0)) > self.equation.thresholds
        return self.domain.positions[: len(reached)][reached]

    @cached_property
    def gauss_points(self) -> Sequences:
        return Sequences.join([self._sequences(region) for region in self.equation.regions])

    def sample(self, count: int, random: np.random.Generator, labelled: bool = True) -> Sequences:
        """About `count` points anywhere inside the elements, more often where the strain is high.

        Without labels, the local strain says where that is.
        """
        regions, chances = self.equation.regions, self._chances(labelled)
        parts, edges = [], np.cumsum([0, *(len(region.nodes) for region in regions)])
        for _ in range(max(1, count // (_POINTS_A_ROUND * _ELEMENTS_A_ROUND))):
            drawn = random.choice(len(chances), _ELEMENTS_A_ROUND, p=chances)
            for region, start, stop in zip(regions, edges, edges[1:]):
                if len(chosen := drawn[(drawn >= start) & (drawn < stop)] - start):
                    parts.append(self._sequences(self._resampled(region, chosen, random)))
        return Sequences.join(parts)

    def _chances(self, labelled: bool) -> Array:
        """For each element: shares for the whole body, the damaged zone, high strains, and their very peak."""
        from scipy.spatial import KDTree  # Slow to import, and only training needs it.

        regions, strain = (
            self.equation.regions,
            self.gauss_points.label if labelled else self.gauss_points.strain,
        )
        # Relative to each increment's peak, so that the place where damage begins counts as much as where it ends.
        relative = (strain / np.maximum(strain.max(axis=1, keepdims=True), 1e-30)).max(axis=0).astype(float)
        high = joined(region.table(relative[region.points]).max(axis=1) for region in regions).clip(1e-9)
        # Across a notch a low strain lies next to a high one, and both sides must be seen to tell them apart.
        centres = np.concatenate([self.domain.mesh.centres[region.elements] for region in regions])
        _, neighbours = KDTree(centres).query(centres, [*range(1, min(len(high), _NEIGHBOURS) + 1)])
        high, volumes = (
            np.maximum(high, 0.8 * high[neighbours].max(axis=1)),
            joined(region.volumes for region in regions),
        )
        reached = strain.max(axis=0) > 0.8 * self.equation.thresholds
        damaged = joined(region.table(reached[region.points]).max(axis=1) for region in regions)
        shares = [
            (0.1, volumes),
            (0.3, np.sqrt(volumes) * (damaged + 1e-9)),
            (0.3, np.sqrt(volumes) * high),
            (0.3, high**8),
        ]
        return np.sum([weight * share / share.sum() for weight, share in shares], axis=0)

    def _resampled(self, region: Solid, chosen: Indices, random: np.random.Generator) -> Solid:
        simplex, others = region.shape.barycentric, region.dimension - region.shape.barycentric
        parts = [random.dirichlet(np.ones(simplex + 1), _POINTS_A_ROUND)[:, 1:]] if simplex else []
        # A little beyond the element and clipped, so that its edges and corners are seen too.
        natural = np.hstack([*parts, random.uniform(-1.05, 1.05, (_POINTS_A_ROUND, others)).clip(-0.999, 0.999)])
        return region.subset(chosen).at(natural, self.domain.mesh.coordinates)

    def _mechanical(self, region: Solid) -> list[Array]:
        """The strains at each time."""
        domain, model = self.domain, self.domain.model
        strains = [region.strains(domain.by_node(displacement)) for displacement in self.displacement]
        if not model.imposes_strain:
            return strains
        initial, *later = (domain.nodal_temperatures(model.temperatures_at(time)) for time in (0.0, *self.times))
        part = Imposition(model, region, initial)
        return [part.at(part.virgin_history(), heat).mechanical(strain) for heat, strain in zip(later, strains)]

    def _sequences(self, region: Solid) -> Sequences:
        material, coordinates = region.material, self.domain.mesh.coordinates[region.nodes]
        assert material.averaging is not None
        strains = self._mechanical(region)
        equivalent = [source.value for source in map(material.source, strains) if source]
        nodal, count = self.nonlocal_strain[:, region.rows], region.weights.size
        operator = laplacian_operator(region, coordinates)
        return Sequences(
            (region.functions @ coordinates).reshape(count, -1),
            np.array(equivalent, dtype=np.float32),
            (nodal @ region.functions.T).reshape(-1, count).astype(np.float32),
            (operator @ nodal.transpose(1, 2, 0)).reshape(count, -1).T.astype(np.float32),
            np.full(count, material.averaging.g),
            np.repeat(region.rows.astype(int), len(region.functions), axis=0),
            np.tile(region.functions, (len(region.rows), 1)),
        )

    @cached_property
    def at_nodes(self) -> tuple[Array, Array, Array]:
        """Positions, the extrapolated and averaged equivalent strain, and the source of the Helmholtz equation."""
        domain = self.domain
        average = nodal_average(domain, self.equation.regions)[self.equation.nodes][:, : self.equation.point_count]
        by_region = [map(region.material.source, self._mechanical(region)) for region in self.equation.regions]
        strains = [joined(source.value for source in sources if source) for sources in zip(*by_region)]
        sources = np.array([self.equation.integrate(strain) for strain in strains])
        return domain.mesh.coordinates[self.equation.nodes], np.maximum(np.array(strains) @ average.T, 0), sources

    def boundary(self) -> tuple[Indices, Array]:
        """Nonlocal nodes on the boundary of the nonlocal domain, once for each face that they are
        on, and its normal.
        """
        mesh = self.domain.mesh
        inside = np.zeros(mesh.element_count, dtype=bool)
        inside[joined(region.elements for region in self.equation.regions)] = True
        first, second = mesh.shared_faces
        borders = np.concatenate(
            [first[~inside[second // SIDES]], second[~inside[first // SIDES]], mesh.boundary_faces]
        )
        nodes, normals = [], []
        for shape, face_nodes, _ in mesh.face_nodes(borders[inside[borders // SIDES]]):
            inward = face_normals(shape, mesh.coordinates[face_nodes], shape.nodes).reshape(-1, mesh.dimension)
            nodes.append(np.searchsorted(self.equation.nodes, face_nodes.ravel()))
            normals.append(-inward / np.maximum(np.linalg.norm(inward, axis=1, keepdims=True), 1e-300))
        rows = np.unique(np.column_stack([np.concatenate(nodes), np.concatenate(normals).round(9) + 0.0]), axis=0)
        return rows[:, 0].astype(int), rows[:, 1:]


def on_one_grid(runs: list[TrainingRun]) -> Signature:
    """Move the runs to the network's increments, which end with the shortest run.

    Fixed increments stay. Adaptive ones are evened out, since the network must be smooth in time between them.
    """
    signatures = [Signature.of(run.domain.model, run.domain.model.steps) for run in runs]
    times, fixed = min((run.times for run in runs), key=lambda times: times[-1]), all(s.fixed for s in signatures)
    if not fixed:
        pooled = np.sort(np.concatenate([[0.0], *(run.times[run.times <= times[-1]] for run in runs)]))
        sizes = np.diff(np.interp(np.linspace(0, len(pooled) - 1, _GRID + 1), np.arange(len(pooled)), pooled))
        bell = np.hanning(_EVENED)
        sizes = np.convolve(np.pad(sizes, _EVENED // 2, "edge"), bell / bell.sum(), "valid") + 1e-6 * times[-1]
        times = np.cumsum(sizes) * (times[-1] / sizes.sum())
    for run in runs:
        run.move_to(times)
    return replace(signatures[0], times=times.tolist(), fixed=fixed)


def laplacian_operator(region: Solid, coordinates: Array) -> Array:
    """The Laplacian of each shape function at each point, (elements, points, nodes).

    d2N/dxi2 = J^T (d2N/dx2) J + dN/dx . d2x/dxi2, where the last term matters on distorted elements.
    """
    shape, natural = region.shape, region.natural
    inverse = inverses(jacobians(shape, coordinates, natural))
    metric = inverse @ inverse.swapaxes(-1, -2)
    pairs = product(range(shape.dimension), repeat=2)
    natural_part = np.sum([metric[..., i, j, None] * shape.functions(natural, i, j) for i, j in pairs], axis=0)
    operator = natural_part - np.einsum("eqai,eqi->eqa", region.gradients, natural_part @ coordinates)
    return operator + region.hoop[..., None] * region.gradients[..., 0] if len(region.hoop) else operator
