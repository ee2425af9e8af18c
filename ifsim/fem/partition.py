"""Which process holds which element."""

import numpy as np
import scipy.sparse

from ifsim.arrays import Indices
from ifsim.fem.assembly import incidence_of
from ifsim.machine import processes
from ifsim.model.model import Model

# With fewer elements for each process, their order does as well as a partitioner.
_FEW = 20


def element_owners(model: Model) -> Indices | None:
    """None where the process is alone. Elements that share a face are neighbours, as a bar is of its hosts."""
    mesh, attached, parts = model.mesh, model.multipoint, processes.count()
    if parts == 1:
        return None
    in_order = np.arange(mesh.element_count) * parts // mesh.element_count
    if mesh.element_count < _FEW * parts:
        return in_order
    from ifsim.linalg.petsc import partitioned

    size = len(mesh.node_ids)
    incidence = incidence_of([block.nodes for block in mesh.blocks], size)
    hosts = scipy.sparse.csr_array(
        (np.ones(len(attached.nodes), dtype=bool), (attached.nodes, attached.hosts)), (size,) * 2
    )
    incidence = incidence + incidence @ hosts
    shared = incidence[np.flatnonzero(in_order == processes.rank())].astype(np.int16) @ incidence.T.astype(np.int16)
    return partitioned((shared >= mesh.dimension).tocsr().sorted_indices())
