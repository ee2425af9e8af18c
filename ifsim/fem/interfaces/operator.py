"""All interfaces of a model as one map from the dofs to the separations. Its rows run through points and components."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse

from ifsim.arrays import Array, Indices
from ifsim.linalg.factor import Sparse
from ifsim.model.imposed import Stage
from ifsim.model.interfaces import Interface
from ifsim.model.model import Model
from ifsim.model.pairing import Pairing


class Interfaces:
    """`areas` and `gaps` have an entry for each row."""

    def __init__(self, model: Model, parts: Sequence[Interface]) -> None:
        self._model, self.parts = model, parts
        starts = np.cumsum([0, *(part.gaps.size for part in self.parts)])
        self.spans = [slice(*pair) for pair in zip(starts, starts[1:])]
        rows = np.concatenate([start + part.terms.rows for start, part in zip(starts, self.parts)])
        dofs, weights = (np.concatenate(each) for each in zip(*(part.terms[1:] for part in self.parts)))
        self.operator = scipy.sparse.csr_array((weights, (rows, dofs)), (starts[-1], model.numbering.size))
        self.operator.eliminate_zeros()
        self._transposed = self.operator.T.tocsr()
        self.gaps = self.joined([part.gaps for part in self.parts])
        self.areas = self.by_row(np.concatenate([part.areas for part in self.parts]))

    @staticmethod
    def of(model: Model, paired_at: Array) -> "Interfaces | None":
        """Contacts with finite sliding are paired at these displacements."""
        parts = list(model.interfaces)
        for contact in model.contacts:
            parts += Pairing(
                contact, model.numbering, model.mesh.coordinates, paired_at * contact.finite_sliding
            ).interfaces()
        return Interfaces(model, parts) if parts else None

    def joined(self, tables: Sequence[Array]) -> Array:
        return np.concatenate([table.ravel() for table in tables])

    def tables(self, rows: Array) -> list[Array]:
        """(points, components) for each part."""
        return [rows[span].reshape(part.gaps.shape) for part, span in zip(self.parts, self.spans)]

    def by_row(self, at_points: Array) -> Array:
        return np.repeat(at_points, self.joined([np.full(len(part.gaps), part.gaps.shape[1]) for part in self.parts]))

    def forces(self, tractions: Array) -> Array:
        return self._transposed @ (self.areas * tractions)

    def matrix(self, moduli: Sparse) -> Sparse:
        """Over all dofs."""
        return self._transposed @ (scipy.sparse.diags_array(self.areas) @ moduli @ self.operator)

    def idle_in(self, stage: Stage) -> Indices:
        """Mask of the rows. A point is idle too where a solid that it touches is absent."""
        mesh, gone = self._model.mesh, np.zeros(self._model.numbering.size)
        if len(solids := stage.absent[stage.absent < mesh.first_bar]):
            nodes = mesh.nodes_of(solids)
            self._model.numbering.by_node(gone)[nodes[~mesh.without(stage.absent).used[nodes]]] = 1
        touching = self.tables(abs(self.operator) @ gone > 0)
        idle = self.joined(
            [own.max(axis=1) | (part.contact in stage.idle_contacts) for part, own in zip(self.parts, touching)]
        )
        idle[stage.idle] = True
        return self.by_row(idle)
