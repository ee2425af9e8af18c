"""The columns of history.csv for the cuts of a model."""

import numpy as np

from ifsim.fem.domain import Domain
from ifsim.fem.free_body import FreeBody
from ifsim.model.cuts import COMPONENTS
from ifsim.solvers.progress import Increment


class CutColumns:
    """A model with solids and bars also gets the share of each."""

    def __init__(self, domain: Domain) -> None:
        cuts, mesh = domain.model.cuts, domain.mesh
        self._bodies = [FreeBody(domain, cut) for cut in cuts]
        self._parts = ("", "solids.", "bars.") if 0 < mesh.first_bar < mesh.element_count else ("",)
        self.titles = [f"{cut.name}.{part}{name}" for cut in cuts for part in self._parts for name in COMPONENTS]

    def values(self, increment: Increment) -> list[float]:
        state, values = increment.solution.state, list[float]()
        stresses = [region.material.stress(response) for region, response in state] if self._bodies else []
        for body in self._bodies:
            shares = body.resultants(state, stresses, increment.end)
            values += np.vstack([shares.sum(axis=0), shares])[: len(self._parts)].ravel().tolist()
        return values
