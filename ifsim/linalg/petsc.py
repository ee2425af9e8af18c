"""PETSc holds a matrix across the processes, and solves: by MUMPS, or by conjugate gradients on its multigrid.

Each process gives its share of the matrix, which has the whole shape, and the whole right-hand side. It gets the whole
solution.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from petsc4py import PETSc

from ifsim.arrays import Array, Indices
from ifsim.linalg.factor import Layout, NearNullSpace, Singular, Sparse, Unsolved
from ifsim.machine import processes

_MOST_CYCLES = 300
# Entries that are renumbered at once.
_BATCH = 2**20
# In percent: the room for delayed pivots that MUMPS gets, in turn.
_ROOMS = (50, 400, 4000)
_MUMPS_ROOM, _PARTITIONERS = 14, ("parmetis", "ptscotch")


def _communicator() -> Any:
    return PETSc.COMM_SELF if processes.communicator() is None else PETSc.COMM_WORLD


@contextmanager
def _in_petsc() -> Iterator[None]:
    processes.meet()
    try:
        yield
    except (PETSc.Error, MemoryError) as error:
        lines = [line.partition("] ")[2] or line for line in str(error).splitlines()[1:]]
        cause = " ".join(line for line in lines if "() at " not in line) or "it ran out of memory"
        processes.stop_all(f"PETSc failed: {cause}")


def partitioned(rows: Sparse) -> Indices:
    """The process of each vertex of a graph. Each process gives the next `rows` of its adjacency matrix."""
    with _in_petsc():
        graph = PETSc.Mat().createAIJ(
            ((rows.shape[0], rows.shape[1]),) * 2,
            csr=(rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), np.ones(rows.nnz)),
            comm=_communicator(),
        )
        partitioning, owners = PETSc.MatPartitioning().create(_communicator()), PETSc.IS()
        partitioning.setAdjacency(graph)
        partitioning.setType(next(filter(PETSc.Sys.hasExternalPackage, _PARTITIONERS), "average"))
        partitioning.setFromOptions()
        partitioning.apply(owners)
        own = owners.getIndices().astype(np.int32)
        for each in (partitioning, graph, owners):
            each.destroy()
    return np.concatenate(processes.collected(own))


class _Rows:
    """PETSc's numbers for the unknowns of a `share`, in whole blocks. A block belongs to a process that adds to it."""

    def __init__(self, share: Sparse, width: int, slots: Indices) -> None:
        self.first, self.columns = share.indptr, share.indices
        blocks, lengths = np.unique(slots // width, return_inverse=True)[1], np.diff(share.indptr)
        # A process takes the blocks of which it has most, so that few entries travel.
        claims = np.bincount(blocks, lengths).astype(np.int64) * processes.count() + processes.rank()
        owners = processes.highest_entries(claims) % processes.count()
        places = np.argsort(np.argsort(owners, kind="stable"))
        self.numbers = (width * places[blocks] + slots % width).astype(PETSc.IntType)
        self.counts = width * np.bincount(owners, minlength=processes.count())
        start, self.count = int(self.counts[: processes.rank()].sum()), int(self.counts[processes.rank()])
        self.own = np.flatnonzero(owners[blocks] == processes.rank())
        self.places = self.numbers[self.own] - start
        self.padding = (start + np.setdiff1d(np.arange(self.count), self.places)).astype(PETSc.IntType)
        self.room = self._room(owners[blocks].astype(np.int32))

    def _room(self, owners: Indices) -> tuple[Indices, Indices]:
        """For each of its rows: the entries in its own columns, and in the others."""
        found = np.zeros((2, len(owners)), dtype=np.int32)
        for start, stop in self.batches():
            rows = np.repeat(np.arange(start, stop), np.diff(self.first[start : stop + 1]))
            apart = owners[rows] != owners[self.columns[self.first[start] : self.first[stop]]]
            found[:, start:stop] = [np.bincount(rows[mask] - start, minlength=stop - start) for mask in (~apart, apart)]
        room = np.zeros((2, self.count), dtype=PETSc.IntType)
        room[:, self.places] = processes.assembled(found)[:, self.own]
        return np.minimum(room[0] + 1, self.count), np.minimum(room[1], self.counts.sum() - self.count).astype(
            room.dtype
        )

    def batches(self) -> Iterator[tuple[int, int]]:
        edges = np.unique([0, *np.searchsorted(self.first, np.arange(0, self.first[-1], _BATCH)), len(self.numbers)])
        return zip(edges[:-1].tolist(), edges[1:].tolist())

    def suit(self, share: Sparse) -> bool:
        return np.array_equal(share.indptr, self.first) and np.array_equal(share.indices, self.columns)


class Petsc:
    """PETSC_OPTIONS overrides its settings, by the names with the `prefix` of its layout."""

    def __init__(self, symmetric: bool, iterative: bool, layout: Layout) -> None:
        self._symmetric, self._layout, options = symmetric, layout, PETSc.Options(layout.prefix)
        default = "gamg" if iterative else "cholesky" if symmetric else "lu"
        self._preconditioner = options.getString("pc_type", default)
        self._direct, self._rtol_given = self._preconditioner in ("lu", "cholesky"), options.hasName("ksp_rtol")
        self._rows: _Rows | None = None
        self._objects: list[Any] = []
        self.iterations = 0

    def update(self, matrix: Sparse) -> None:
        if not processes.everywhere(self._rows and self._rows.suit(matrix)):
            self._set_up(matrix)
        rows, scale = self._rows, processes.highest(float(matrix.diagonal().max()))
        assert rows is not None
        with _in_petsc():
            self._matrix.zeroEntries()
            for start, stop in rows.batches():
                first = matrix.indptr[start : stop + 1].astype(PETSc.IntType)
                span = slice(first[0], first[-1])
                entries = first - first[0], rows.numbers[matrix.indices[span]], matrix.data[span]
                self._matrix.setValuesIJV(*entries, PETSc.InsertMode.ADD_VALUES, rows.numbers[start:stop])
            padding = rows.padding[:, None]
            self._matrix.setValuesRCV(padding, padding, np.full(padding.shape, scale), PETSc.InsertMode.ADD_VALUES)
            self._matrix.assemble()
            failed = self._factorise()
        if processes.anywhere(failed):
            raise Singular

    def _factorise(self) -> bool:
        """Whether it has failed."""
        preconditioner = self._solver.getPC()
        self._solver.setUp()
        for room in _ROOMS[1:] if self._direct and preconditioner.getFactorSolverType() == "mumps" else ():
            factor = preconditioner.getFactorMatrix()
            if factor.getMumpsInfog(1) not in (-8, -9, -17, -20):
                break
            factor.setMumpsIcntl(_MUMPS_ROOM, room)
            # PETSc factorises again only if the matrix has changed. These two leave its bits as they are.
            self._matrix.scale(2.0)
            self._matrix.scale(0.5)
            self._solver.setUp()
        if preconditioner.getFailedReason() == PETSc.PC.FailedReason.FACTOR_OUTMEMORY:
            raise MemoryError
        return bool(preconditioner.getFailedReason())

    def _set_up(self, matrix: Sparse) -> None:
        size, space = matrix.shape[0], None if self._direct else self._layout.near_null_space
        width, slots, modes = space or NearNullSpace(1, np.arange(size), np.zeros((size, 0)))
        self._rows = rows = _Rows(matrix, width, slots)
        with _in_petsc():
            for each in self._objects:
                each.destroy()
            PETSc.garbage_cleanup(_communicator())
            sizes = ((rows.count, int(rows.counts.sum())),) * 2
            self._matrix = PETSc.Mat().createAIJ(sizes, comm=_communicator(), nnz=rows.room)
            self._matrix.setBlockSize(width)
            # That is the default only in a process that has rows, and all must agree on it.
            self._matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, True)
            if self._symmetric:
                self._matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
                self._matrix.setOption(PETSc.Mat.Option.SYMMETRY_ETERNAL, True)
            self._solution, self._rhs = self._matrix.createVecs()
            if modes.size:
                self._matrix.setNearNullSpace(
                    PETSc.NullSpace().create(vectors=self._basis(modes), comm=_communicator())
                )
            self._solver = self._new_solver()
            self._objects = [self._solver, self._matrix, self._solution, self._rhs]

    def _basis(self, modes: Array) -> list[Any]:
        """PETSc wants them orthonormal."""
        assert self._rows is not None
        sizes, axes = np.linalg.eigh(modes.T @ modes)
        kept, vectors = sizes > 1e-12 * sizes[-1], []
        for mode in (modes[self._rows.own] @ (axes[:, kept] / np.sqrt(sizes[kept]))).T:
            vectors.append(self._matrix.createVecRight())
            vectors[-1].array[self._rows.places] = mode
        return vectors

    def _new_solver(self) -> Any:
        solver = PETSc.KSP().create(_communicator())
        solver.setOptionsPrefix(self._layout.prefix)
        solver.setOperators(self._matrix)
        solver.getPC().setType(self._preconditioner)
        if self._direct:
            solver.setType("preonly")
            if PETSc.Sys.hasExternalPackage("mumps"):
                solver.getPC().setFactorSolverType("mumps")
                solver.getPC().setFactorSetUpSolverType()
                solver.getPC().getFactorMatrix().setMumpsIcntl(_MUMPS_ROOM, _ROOMS[0])
        else:
            solver.setType("cg" if self._symmetric and self._layout.definite else "gmres")
            solver.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
            solver.setTolerances(atol=0.0, max_it=_MOST_CYCLES)
            # Across processes, PETSc's own Galerkin product keeps twice the matrix's size, and is no faster.
            options = PETSc.Options()
            if processes.count() > 1 and PETSc.Sys.hasExternalPackage("hypre") and "matptap_via" not in options:
                options["matptap_via"] = "hypre"
        solver.setFromOptions()
        return solver

    def solve(self, rhs: Array, tolerance: float = 1e-12) -> Array:
        rows, solver = self._rows, self._solver
        assert rows is not None
        if not rhs.any() or not np.isfinite(rhs).all():
            return 0 * rhs
        whole = np.empty(rows.counts.sum())
        with _in_petsc():
            self._rhs.array[rows.places] = rhs[rows.own]
            if not self._rtol_given:
                solver.setTolerances(rtol=tolerance)
            solver.solve(self._rhs, self._solution)
            if (world := processes.communicator()) is None:
                whole[:] = self._solution.array_r
            else:
                world.Allgatherv(self._solution.array_r, (whole, rows.counts))
        self.iterations += solver.getIterationNumber()
        if solver.getConvergedReason() >= 0:
            return whole[rows.numbers]
        if self._direct:
            raise Singular
        reason = (
            f"PETSc's iteration did not converge in {solver.getIterationNumber()} steps, so try its direct solver, "
            f"with PETSC_OPTIONS='-{self._layout.prefix}pc_type cholesky'"
        )
        raise Unsolved(reason, np.nan_to_num(whole[rows.numbers], posinf=0.0, neginf=0.0))
