"""How a structure gives way: read from its cracks, its crushed concrete and its bars.

A crack is told by the angle between its normal and the direction of the load. Across a beam or a slab, that is a right
angle for a flexural crack, and none for one that runs along the bars.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ifsim.arrays import Array, Indices
from ifsim.errors import near
from ifsim.fem.crack_width import CrackWidths
from ifsim.fem.members.regions import Fibred, Restraining
from ifsim.fem.milestones import zones_of
from ifsim.fem.state import State
from ifsim.machine import processes
from ifsim.materials.quantities import EQUIVALENT_PLASTIC_STRAIN
from ifsim.mesh.locating import Locator

FLEXURE, SHEAR, CRUSHING, BOND, OTHER = "flexure", "shear", "crushing", "bond", "other"
# The cosines of that angle between which a crack is inclined: it then lies at 15 to 65 degrees to the member.
_INCLINED = (0.42, 0.966)
# A shear crack goes on along the bars. It is a bond failure where that part is so many times as wide.
_SPLITTING = 4.0
# Of its largest width: where a crack ends.
_CRACK_END = 0.1


class Verdict(NamedTuple):
    """With no `mode`, the structure has not failed. In a `ductile` failure, steel sets the load.

    It `rests_on_shear` where inclined cracks have opened most, and the load depends on what the concrete does there.
    """

    mode: str | None
    evidence: list[str]
    ductile: bool = False
    rests_on_shear: bool = False


class _Bars(NamedTuple):
    """The `main` ones carry most. They lie `across` the load, as in a beam, or along it."""

    across: bool
    others: bool
    main_yield: bool
    others_yield: bool
    stress: float


class Mechanism:
    def __init__(self, state: State, direction: Array) -> None:
        """`direction` is that of the load, or zero if moments alone drive it."""
        self._state, self._domain, self._direction = state, state.domain, direction
        domain = state.domain
        self._volumes, crushed = self._integrals(1.0), np.zeros(domain.mesh.element_count, dtype=bool)
        for region, response in state:
            crushed[region.elements] |= region.table(region.material.crushed(response)).any(axis=1)
        self._crushed, self._cracks = domain.whole.by_element(crushed) > 0, CrackWidths(domain).of_elements(state)

    def _integrals(self, values: Array | float) -> Array:
        """Over each element."""
        domain = self._domain
        own = np.bincount(domain.elements_of_points, domain.weights * values, domain.mesh.element_count)
        return domain.whole.by_element(own)

    def verdict(self, level: bool) -> Verdict:
        """For a load that has fallen, or stayed `level`. If bars have yielded on that level, they have set the load."""
        bars, cracks, crushed = self._bars, self._cracks, self._crushed
        kinds = np.digitize(np.abs(cracks.normals @ self._direction), _INCLINED)
        # The shear of a beam or a shell is elastic, so all its cracks are flexural.
        kinds[self._domain.mesh.are_members(cracks.elements)] = 0
        opening = self._volumes[cracks.elements] * cracks.strains * ~crushed[cracks.elements]
        flexural, inclined, along = np.bincount(kinds, opening, 3)
        evidence = [self._of_bars(bars)] if bars else []
        if crushed.any():
            evidence.append(f"the concrete crushes {self._near(int(np.flatnonzero(crushed)[crushed.sum() // 2]))}")
        joints = list(self._state.joints or ())
        if any(part.law.exhausted(own) for part, own in joints) and not (level and bars and bars.main_yield):
            return Verdict(BOND, ["a bar has slipped to the strength of its bond", *evidence])
        evidence += ["a cohesive joint has softened"] * any(part.law.degradation(own) for part, own in joints)
        widest = [cracks.widths[(kinds == kind) & ~crushed[cracks.elements]].max(initial=0) for kind in range(3)]
        sliding = bool(inclined + along > flexural and max(widest[1:]) > self._shortening())
        if bars and bars.across and sliding and not (level and bars.main_yield):
            share = f"{100 * (inclined + along) / opening.sum():.0f} % of all opening is in"
            kind, mode = (2, BOND) if widest[2] > _SPLITTING * widest[1] else (1, SHEAR)
            words = f"{share} cracks that are inclined or run along the bars; {self._widest(kinds == kind)}"
            return Verdict(mode, [words, *evidence], rests_on_shear=True)
        if len(cracks.elements):
            evidence.append(self._widest(kinds >= 0))
        if bars and bars.main_yield and (bars.across or not crushed.any()):
            return Verdict(
                FLEXURE if bars.across else OTHER, evidence, True, bars.across and sliding and not bars.others
            )
        if crushed.any():
            return Verdict(CRUSHING, evidence)
        if bars and len(cracks.elements) and self._is_bridged():
            return Verdict(None, ["a crack has formed, and the bars across it hold", *evidence])
        return Verdict(OTHER, evidence + ["no bar crosses that crack"] * bool(len(cracks.elements)))

    def elements_over_depth(self) -> int | None:
        """Along the load at the widest crack of a reinforced beam or slab. A quadratic element counts twice."""
        bars, cracks, mesh, direction = self._bars, self._cracks, self._domain.mesh, self._direction
        if not (bars and bars.across and len(cracks.elements) and direction.any()):
            return None
        element = cracks.elements[cracks.widths.argmax()]
        block, rows, _ = next(mesh.split(np.array([element])))
        if block.member:
            return None
        solids = Locator(
            mesh.coordinates,
            [(r.shape, r.whole.nodes) for r in self._domain.regions if r.material.cracks and not isinstance(r, Fibred)],
        )
        start, end = (mesh.centres[element, None] + side * 2 * mesh.size * direction for side in (-1, 1))
        depth = 4 * mesh.size * np.ptp(solids.crossings(start, end)[1])
        return round(block.shape.order * depth / np.ptp(mesh.coordinates[block.nodes[rows[0]]] @ direction))

    def _shortening(self) -> float:
        """The most by which an element has crushed."""
        if not self._crushed.any():
            return 0.0
        strains = self._crushed * self._integrals(self._state.output(EQUIVALENT_PLASTIC_STRAIN)) / self._volumes
        regions = (region for region in self._domain.regions if region.material.cracks)
        return processes.highest(max(float((strains[r.elements] * r.sizes).max()) for r in regions))

    @cached_property
    def _bars(self) -> _Bars | None:
        """Those of steel or any other material."""
        parts, (x, y, z) = [], np.pad(self._direction, (0, 3 - len(self._direction)))
        products = np.array([x * x, y * y, z * z, 2 * x * y, 2 * y * z, 2 * x * z])
        for region, response in self._state:
            if region.components == 1 and not (region.material.cracks or isinstance(region, Restraining)):
                stress, flow = np.abs(region.material.stress(response)[:, 0]), region.material.progress(response)
                dyads = region.in_global_axes(np.ones((len(stress), 1)), False)
                across = dyads @ products[: dyads.shape[1]] < 0.5
                across |= isinstance(region, Fibred)
                parts.append((stress, region.weights.ravel(), across, flow > 0 if len(flow) else stress < 0))
        if not parts:
            return None
        stress, volumes, across, flowing = map(np.concatenate, zip(*processes.chained(parts)))
        beam = bool((stress * volumes) @ (2 * across - 1) > 0)
        main = across == beam
        return _Bars(
            beam, not main.all(), flowing[main].any(), flowing[~main].any(), float(stress[main].max(initial=0))
        )

    def _of_bars(self, bars: _Bars) -> str:
        words = f"the main bars {'have yielded' if bars.main_yield else 'are elastic'}, at up to {bars.stress:.4g}"
        return words + f"; the {'stirrups' if bars.across else 'ties'} have yielded" * bool(bars.others_yield)

    def _near(self, element: int) -> str:
        domain = self._domain
        points = np.flatnonzero(domain.elements_of_points == element)
        return near(domain.id_of(np.array(element)), domain.whole.collected(points, domain.positions[points])[0][0])

    def _widest(self, among: Indices) -> str:
        cracks = self._cracks
        row = int((cracks.widths * among).argmax())
        angle = np.degrees(np.arcsin(min(abs(cracks.normals[row] @ self._direction), 1)))
        slope = f" at {angle:.0f}° to the load" * bool(self._direction.any())
        return f"the widest crack opens by {cracks.widths[row]:.3g}{slope}, {self._near(cracks.elements[row])}"

    def _is_bridged(self) -> bool:
        """Whether a bar passes through the widest crack."""
        mesh, attached, cracks = self._domain.mesh, self._domain.model.multipoint, self._cracks
        if mesh.are_members(widest := cracks.elements[cracks.widths.argmax()]):
            return any(s.fibres and s.fibres.bars and widest in s.elements for s in self._domain.model.sections)
        wide = cracks.widths >= _CRACK_END * cracks.widths.max()
        zones = zones_of(self._domain, cracks.elements[wide])
        nodes = mesh.nodes_of(cracks.elements[wide][zones == zones[cracks.widths[wide].argmax()]])
        held = [mesh.bars.ravel(), attached.hosts[np.isin(attached.nodes, mesh.bars)]]
        linked = (part.terms.columns // mesh.dimension for part in self._domain.model.interfaces)
        held += [own for own in linked if np.isin(own, mesh.bars).any()]
        return bool(np.isin(np.concatenate(held), nodes).any())
