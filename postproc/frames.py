"""One VTU file, read with VTK: its arrays, values at any point, and flat pictures of it."""

from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ifsim.arrays import Array
from ifsim.errors import InputError, suggestion

_COMPONENTS = {1: [""], 3: ["1", "2", "3"], 6: ["11", "22", "33", "12", "23", "13"]}
BEAM, SHELL = 1, 2
BAR_FIELD = "AXIAL_STRESS"
DAMAGES = ("DAMAGE", "DAMAGET", "DAMAGEC", "PHASE_FIELD")
_WEDGES = (13, 26)
# A point on a sloping bar is seldom typed exactly. This is a share of the mesh's size.
_BAR_REACH = 1e-3
_AXIS_NAMES = str.maketrans("xyz", "123")


def _vtk(module: str, name: str) -> Any:
    """VTK as a whole takes seconds to import, so each class comes from its own module, when needed."""
    return getattr(import_module(f"vtkmodules.{module}"), name)


def _to_numpy(array: Any) -> Array:
    return np.array(_vtk("util.numpy_support", "vtk_to_numpy")(array))


def _to_vtk(values: Array, name: str = "") -> Any:
    array = _vtk("util.numpy_support", "numpy_to_vtk")(np.ascontiguousarray(values), deep=True)
    array.SetName(name)
    return array


def _arrays(data: Any) -> dict[str, Array]:
    return {data.GetArrayName(index): _to_numpy(data.GetArray(index)) for index in range(data.GetNumberOfArrays())}


def _filtered(module: str, name: str, source: Any, **settings: Any) -> Any:
    step = _vtk(module, name)()
    step.SetInputData(source)
    for setting, value in settings.items():
        getattr(step, f"Set{setting}")(value)
    step.Update()
    return step.GetOutput()


class _Fields:
    grid: Any

    @cached_property
    def point_data(self) -> dict[str, Array]:
        return _arrays(self.grid.GetPointData())

    @cached_property
    def cell_data(self) -> dict[str, Array]:
        return _arrays(self.grid.GetCellData())

    def field(self, name: str) -> tuple[str, dict[str, Array], bool]:
        """The field's own name, its columns by component, and whether it is on cells.

        `U2` and `S_XY` name one component.
        """
        wanted = name.casefold().replace("sdeg", "damage")
        for data in (self.point_data, self.cell_data):
            for known, values in data.items():
                table = values.reshape(len(values), -1)
                columns = {known + suffix: table[:, index] for index, suffix in enumerate(_COMPONENTS[table.shape[1]])}
                if wanted == known.casefold():
                    return known, columns, data is self.cell_data
                for title, one in columns.items():
                    if len(columns) > 1 and wanted.translate(_AXIS_NAMES).replace("_", "").replace(
                        ".", ""
                    ) == title.casefold().replace("_", ""):
                        return title, {title: one}, False
        raise InputError(
            f"there is no field {name}{suggestion(name, dict.fromkeys([*self.point_data, *self.cell_data]))}"
        )


class Frame(_Fields):
    """The fields at one time. `point_data` and `cell_data` have a row for each node and each element.

    Where elements were halved, the seams between coarse and fine ones look like a boundary. The `unrefined` has none.
    """

    def __init__(self, time: float, path: Path, unrefined: "Frame | None" = None) -> None:
        self.time, self.path, self.unrefined = time, path, unrefined
        logger = _vtk("vtkCommonCore", "vtkLogger")
        logger.SetStderrVerbosity(logger.VERBOSITY_OFF)
        reader = _vtk("vtkIOXML", "vtkXMLUnstructuredGridReader")()
        reader.SetFileName(str(path))
        if path.is_file():
            reader.Update()
        self.grid = reader.GetOutput()
        if not self.grid.GetNumberOfCells():
            raise InputError(f"the frame {path} is missing or damaged")

    @cached_property
    def points(self) -> Array:
        return _to_numpy(self.grid.GetPoints().GetData())

    @cached_property
    def connectivity(self) -> Array:
        return _to_numpy(self.grid.GetCells().GetConnectivityArray())

    @cached_property
    def used(self) -> Array:
        """The nodes that belong to an element."""
        return np.flatnonzero(np.bincount(self.connectivity))

    @cached_property
    def _offsets(self) -> Array:
        return _to_numpy(self.grid.GetCells().GetOffsetsArray())

    @cached_property
    def solid_count(self) -> int:
        """With the shells. Beams and bars follow them among the cells."""
        return int(np.count_nonzero((np.diff(self._offsets) > 2) & (self.members != BEAM)))

    @cached_property
    def members(self) -> Array:
        """The kind of each cell: 0 for a solid or a bar."""
        return self.cell_data.get("MEMBER", np.zeros(len(self._offsets) - 1, dtype=np.uint8))

    @property
    def solid_nodes(self) -> Array:
        return self.connectivity[: self._offsets[self.solid_count]]

    @property
    def bars(self) -> Array:
        """The two ends of each, and of each beam."""
        return self.connectivity[self._offsets[self.solid_count : -1, None] + np.arange(2)]

    @property
    def dimension(self) -> int:
        if self.solid_count and not self.members[0]:
            return self.grid.GetCell(0).GetCellDimension()
        heights = self.points[self.used, 2]
        return 3 if (np.ptp(heights) if self.solid_count else heights.any()) else 2

    def same_mesh(self, other: "Frame") -> bool:
        return np.array_equal(self.points, other.points) and np.array_equal(self.connectivity, other.connectivity)

    def present(self) -> "Frame":
        """Without the elements that are absent at its time, unless no solid would be left."""
        status = self.cell_data.get("STATUS")
        if status is None or status.all() or not status[: self.solid_count or None].any():
            return self
        return self._with_grid(self._cells(np.flatnonzero(status)))

    def moved(self, offsets: Array) -> "Frame":
        """With its nodes elsewhere."""
        grid, points = self.grid.NewInstance(), _vtk("vtkCommonCore", "vtkPoints")()
        grid.ShallowCopy(self.grid)
        points.SetData(_to_vtk(self.points + offsets))
        grid.SetPoints(points)
        moved = self._with_grid(grid)
        moved.unrefined = None
        return moved

    def _with_grid(self, grid: Any) -> "Frame":
        other = Frame.__new__(Frame)
        other.time, other.path, other.unrefined, other.grid = self.time, self.path, self.unrefined, grid
        return other

    def _cells(self, rows: Array) -> Any:
        """A grid of those cells, with all the nodes."""
        if len(rows) == self.grid.GetNumberOfCells():
            return self.grid
        counts, ids = np.diff(self._offsets), _vtk("util.numpy_support", "numpy_to_vtkIdTypeArray")
        cells, grid = _vtk("vtkCommonDataModel", "vtkCellArray")(), self.grid.NewInstance()
        chosen = np.repeat(np.isin(np.arange(len(counts)), rows), counts)
        tables = (np.append(0, np.cumsum(counts[rows])), self.connectivity[chosen])
        cells.SetData(*(ids(table.astype(np.int64), deep=True) for table in tables))
        grid.SetPoints(self.grid.GetPoints())
        grid.SetCells(_to_vtk(self._types[rows]), cells)
        grid.GetPointData().ShallowCopy(self.grid.GetPointData())
        for name, values in self.cell_data.items():
            grid.GetCellData().AddArray(_to_vtk(values[rows], name))
        return grid

    @cached_property
    def _types(self) -> Array:
        """The number of its nodes tells a cell's type, beside others of its kind."""
        _, first, inverse = np.unique(
            4 * np.diff(self._offsets).astype(int) + self.members, return_index=True, return_inverse=True
        )
        return np.array([self.grid.GetCellType(int(cell)) for cell in first], dtype=np.uint8)[inverse]

    def locate(self, points: Array, reach: float = 1e-6, on_bars: bool = False) -> "Probe":
        """Where `points` (count, 3) lie: in a solid or else on a bar, or with `on_bars` only there.

        One outside the mesh takes the nearest place within `reach` of the mesh's size.
        """
        probe = Probe(np.full(len(points), -1), np.zeros((len(points), 20), dtype=int), np.zeros((len(points), 20)))
        size, count = float(np.ptp(self.points[self.used], axis=0).max()), self.grid.GetNumberOfCells()
        if self.solid_count and not on_bars:
            self._search(0, self.solid_count, points, reach * size, probe)
        if self.solid_count < count:
            self._search(self.solid_count, count, points, max(reach, _BAR_REACH) * size, probe)
        return probe

    def _search(self, start: int, stop: int, points: Array, radius: float, probe: "Probe") -> None:
        """Place those of `points` that `probe` lacks, in the cells from `start` to `stop`."""
        grid, locator = self._cells(np.arange(start, stop)), _vtk("vtkCommonDataModel", "vtkStaticCellLocator")()
        locator.SetDataSet(grid)
        locator.BuildLocator()
        cell, reference = _vtk("vtkCommonDataModel", "vtkGenericCell")(), _vtk("vtkCommonCore", "reference")
        natural, shares, nearest = [0.0] * 3, [0.0] * 20, [0.0] * 3
        for index in np.flatnonzero(~probe.inside):
            point = points[index].tolist()
            found = reference(locator.FindCell(point))
            if found < 0 and not locator.FindClosestPointWithinRadius(
                point, radius, nearest, cell, found, reference(0), reference(0.0)
            ):
                continue
            grid.GetCell(int(found), cell)
            nodes = [cell.GetPointId(corner) for corner in range(cell.GetNumberOfPoints())]
            cell.EvaluatePosition(point, nearest, reference(0), natural, reference(0.0), shares)
            probe.cells[index], probe.nodes[index, : len(nodes)] = start + int(found), nodes
            probe.weights[index, : len(nodes)] = _shape_functions(cell, self.points[nodes], point, natural)

    def surface(self) -> "Patches":
        """The outer faces of the solids; in 2D, the solids themselves."""
        patches = self._unshared_faces()
        if self.unrefined is None:
            return patches
        patches.outlined = self.unrefined.surface()
        if self.dimension == 3:
            corners = patches.points[patches.triangles]
            normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
            beyond = (
                corners.mean(axis=1)
                + 0.1 * normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300) ** 0.5
            )
            patches.keep(~self.unrefined.locate(beyond, 1e-12).inside)
        return patches

    def _unshared_faces(self) -> "Patches":
        solids = self._cells(np.arange(self.solid_count))
        if not np.isin(self._types, _WEDGES).any():
            return Patches(_filtered("vtkFiltersGeometry", "vtkDataSetSurfaceFilter", solids))
        # VTK's releases disagree on which side of a wedge's face is the outer one.
        numbered = solids.NewInstance()
        numbered.ShallowCopy(solids)
        numbered.GetCellData().AddArray(_to_vtk(np.arange(self.solid_count), "cell"))
        patches = Patches(_filtered("vtkFiltersGeometry", "vtkDataSetSurfaceFilter", numbered))
        centres = np.add.reduceat(self.points[self.connectivity], self._offsets[:-1]) / np.diff(self._offsets)[:, None]
        owners, corners = patches.cell_data["cell"], patches.points[patches.triangles]
        inward = (np.linalg.det(corners - centres[owners, None]) < 0) & np.isin(self._types[owners], _WEDGES)
        patches.triangles[inward] = patches.triangles[inward, ::-1]
        return patches

    def section(self, origin: Array, axis: int) -> "Patches":
        plane = _vtk("vtkCommonDataModel", "vtkPlane")()
        plane.SetOrigin(*origin)
        plane.SetNormal(*np.eye(3)[axis])
        patches = Patches(
            _filtered("vtkFiltersCore", "vtkCutter", self._cells(np.arange(self.solid_count)), CutFunction=plane)
        )
        patches.outlined = self.unrefined.section(origin, axis) if self.unrefined else None
        return patches


def _shape_functions(cell: Any, corners: Array, point: list[float], natural: list[float]) -> Array:
    """VTK finds natural coordinates roughly, on straight pieces of the cell. Newton's method makes them exact."""
    count, dimension = len(corners), cell.GetCellDimension()
    values, slopes = [0.0] * count, [0.0] * (count * dimension)
    place = np.array(natural)
    for _ in range(4):
        cell.InterpolateFunctions(place.tolist(), values)
        gap = point - values @ corners
        if np.abs(gap).max() <= 1e-13 * np.abs(corners).max():
            break
        cell.InterpolateDerivs(place.tolist(), slopes)
        jacobian = (np.reshape(slopes, (dimension, count)) @ corners).T
        place[:dimension] = (place[:dimension] + np.linalg.lstsq(jacobian, gap)[0]).clip(-0.05, 1.05)
    return np.array(values)


class Probe(NamedTuple):
    """Fixed places in a mesh, which can be read in any frame of it."""

    cells: Array
    nodes: Array
    weights: Array

    @property
    def inside(self) -> Array:
        return self.cells >= 0

    def read(self, values: Array, on_cells: bool = False) -> Array:
        """NaN outside the mesh."""
        found = values[self.cells] if on_cells else (values[self.nodes] * self.weights).sum(axis=1)
        return np.where(self.inside, found, np.nan)


class Patches(_Fields):
    """Triangles with the values of a frame on them. The `outlined` patches, if any, cover the same with no seams."""

    def __init__(self, polygons: Any) -> None:
        self.grid = data = _filtered("vtkFiltersCore", "vtkTriangleFilter", polygons)
        self._source = polygons
        self.outlined: Patches | None = None
        self.points = _to_numpy(data.GetPoints().GetData()) if data.GetNumberOfPolys() else np.zeros((0, 3))
        self.triangles = _to_numpy(data.GetPolys().GetConnectivityArray()).reshape(-1, 3)

    @property
    def two_sided(self) -> Array:
        """Mask of the triangles of shells."""
        return self.cell_data.get("MEMBER", np.zeros(len(self.triangles))) == SHELL

    def keep(self, mask: Array) -> None:
        self.triangles = self.triangles[mask]
        self.cell_data.update({name: values[mask] for name, values in self.cell_data.items()})

    def element_edges(self, rows: Array) -> Array:
        """Those edges of the triangles in `rows` that are not drawn across a face of an element, (edges, 2, 3)."""
        ends = np.sort(self.triangles[rows][:, [[0, 1], [1, 2], [2, 0]]], axis=2).reshape(-1, 2)
        owners = np.repeat(self.cell_data["ELEMENT_ID"][rows], 3)
        edges, counts = np.unique(np.column_stack([ends, owners]), axis=0, return_counts=True)
        return self.points[edges[counts == 1, :2]]

    def outline(self) -> Array:
        """Free and sharp edges, (edges, 2, 3)."""
        flags = {"BoundaryEdges": True, "FeatureEdges": True, "ManifoldEdges": False, "NonManifoldEdges": False}
        edges = _filtered("vtkFiltersCore", "vtkFeatureEdges", self._source, **flags)
        if not edges.GetNumberOfLines():
            return np.zeros((0, 2, 3))
        return _to_numpy(edges.GetPoints().GetData())[_to_numpy(edges.GetLines().GetConnectivityArray()).reshape(-1, 2)]
