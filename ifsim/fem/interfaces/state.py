"""The state of all interfaces at given displacements."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse

from ifsim.arrays import Array, Indices
from ifsim.fem.interfaces.operator import Interfaces
from ifsim.linalg.factor import Sparse
from ifsim.materials.interface.law import InterfacePoints, Traction
from ifsim.materials.quantities import Quantity
from ifsim.materials.response import History, Severity
from ifsim.model.imposed import Stage
from ifsim.model.interfaces import Interface

# Of its stiffness: what an idle point keeps in the matrix, as an absent element does.
_IDLE = 1e-10


@dataclass(frozen=True, eq=False)
class InterfaceState:
    """By row: a separation counts from its `reference`, and one that is `idle` has the traction that it `held`."""

    interfaces: Interfaces
    idle: Indices
    reference: Array
    held: Array
    responses: Sequence[Traction] = ()

    @staticmethod
    def at_rest(interfaces: Interfaces) -> "InterfaceState":
        zeros, histories = (
            np.zeros(len(interfaces.gaps)),
            [p.law.virgin_history(*p.gaps.shape) for p in interfaces.parts],
        )
        return InterfaceState(interfaces, zeros > 0, zeros, zeros).frozen(
            np.zeros(interfaces.operator.shape[1]), histories
        )

    def __iter__(self) -> Iterator[tuple[Interface, Traction]]:
        return zip(self.interfaces.parts, self.responses)

    def _points(self, displacement: Array) -> Iterator[tuple[Interface, InterfacePoints]]:
        interfaces = self.interfaces
        separations = interfaces.tables(interfaces.gaps + interfaces.operator @ displacement - self.reference)
        for part, separation, idle in zip(interfaces.parts, separations, interfaces.tables(self.idle)):
            yield (
                part,
                InterfacePoints(separation if part.law.persists else separation * ~idle, part.stiffness, part.sizes),
            )

    def frozen(self, displacement: Array, histories: Sequence[History] = ()) -> "InterfaceState":
        """With these `histories`, or its own."""
        pairs = zip(self._points(displacement), histories or [response.history for response in self.responses])
        return replace(self, responses=[part.law.frozen(points, history) for (part, points), history in pairs])

    def onward(self, displacement: Array) -> "InterfaceState":
        pairs = zip(self._points(displacement), self.responses)
        return replace(self, responses=[part.law.respond(points, before) for (part, points), before in pairs])

    def staged(self, stage: Stage, displacement: Array) -> "InterfaceState":
        """As a step of this `stage` begins. A point that returns is virgin and unstrained."""
        interfaces, idle = self.interfaces, self.interfaces.idle_in(stage)
        added, held, histories = self.idle & ~idle, self.tractions.copy(), []
        for (part, response), returning, kept, gone in zip(self, *map(interfaces.tables, (added, held, idle))):
            returning[:, 0] &= not part.law.unilateral
            kept *= part.law.persists
            histories.append({name: (values.T * ~gone[:, 0]).T for name, values in response.history.items()})
        reference = np.where(added, interfaces.gaps + interfaces.operator @ displacement, self.reference)
        return InterfaceState(interfaces, idle, reference, held * idle).frozen(displacement, histories)

    @cached_property
    def tractions(self) -> Array:
        return np.where(
            self.idle, self.held, self.interfaces.joined([response.traction for response in self.responses])
        )

    @cached_property
    def force(self) -> Array:
        return self.interfaces.forces(self.tractions)

    @cached_property
    def secant(self) -> Array:
        return np.where(self.idle, _IDLE, 1.0) * self.interfaces.joined(
            [response.secant for response in self.responses]
        )

    @cached_property
    def beyond_secant(self) -> Sparse:
        """What the tangent moduli add to the secant ones, between the rows."""
        blocks = []
        for response in self.responses:
            count, width = response.secant.shape
            added = response.moduli - response.secant[:, :, None] * np.eye(width)
            blocks.append(scipy.sparse.bsr_array((added, np.arange(count), np.arange(count + 1))))
        return scipy.sparse.diags_array(1.0 * ~self.idle) @ scipy.sparse.block_diag(blocks, format="csr")

    @property
    def active(self) -> bool:
        return any(response.tangent is not None for response in self.responses)

    @property
    def virgin(self) -> bool:
        return not any(part.law.progress(response).any() for part, response in self)

    @cached_property
    def closed(self) -> Indices:
        """Of the points whose stiffness jumps."""
        return self.interfaces.joined([part.law.closed(response) for part, response in self])

    @property
    def utilisation(self) -> float:
        return max(part.law.utilisation(response) for part, response in self)

    @property
    def degradation(self) -> float:
        return max(part.law.degradation(response) for part, response in self)

    def dissipated(self, before: "InterfaceState") -> float:
        pairs = zip(self, before.responses)
        return sum(float(part.areas @ part.law.dissipation(old, new)[0]) for (part, new), old in pairs)

    def dissipation_slopes(self, before: "InterfaceState") -> Array:
        slopes = [part.law.dissipation(old, new)[1] for (part, new), old in zip(self, before.responses)]
        return self.interfaces.forces(self.interfaces.joined(slopes) * ~self.idle)

    def released_forces(self, before: "InterfaceState") -> Array:
        """Those that damage has taken away."""
        pairs = zip(self, before.responses)
        lost = [part.law.frozen(new.given, old.history).traction - new.traction for (part, new), old in pairs]
        softening = [own * bool(part.law.process) for part, own in zip(self.interfaces.parts, lost)]
        return self.interfaces.forces(self.interfaces.joined(softening))

    def severities(self, before: "InterfaceState") -> list[Severity]:
        """A point that is closed should slide no farther than twice its play."""
        found = []
        for (part, new), old in zip(self, before.responses):
            found.append(part.law.severity(old, new, part.areas))
            if len(part.play):
                slid = np.linalg.norm((new.separation - old.separation)[:, 1:], axis=1) * part.law.closed(new)
                found.append(Severity(0.1 * float((slid / (2 * part.play)).max())))
        return found

    def outputs(self, node_count: int) -> dict[Quantity, Array]:
        """At the nodes. Where interfaces share one, it has the value that is largest in size."""
        found: dict[Quantity, Array] = {}
        for (part, response), idle in zip(self, self.interfaces.tables(self.idle)):
            points, nodes, weights = part.shown
            for quantity, read in part.law.outputs().items():
                values = np.bincount(
                    nodes, weights * (read(response) * (part.law.persists | ~idle[:, 0]))[points], node_count
                )
                earlier = found.get(quantity, values)
                found[quantity] = np.where(np.abs(values) > np.abs(earlier), values, earlier)
        return found
