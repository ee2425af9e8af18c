"""Finite sliding: between increments, surfaces that have moved far are paired anew."""

from dataclasses import replace

import numpy as np

from ifsim.fem.interfaces.state import InterfaceState
from ifsim.fem.state import State
from ifsim.linalg.vectors import largest
from ifsim.materials.interface.law import Traction
from ifsim.materials.response import History
from ifsim.model.imposed import Stage
from ifsim.model.interfaces import Interface

# Of the distance up to which surfaces are paired: how far any node may move before others could have come near.
_APPROACH = 0.3


def has_slid(state: State) -> bool:
    """Whether it needs a new pairing. A point that is farther from touching than its play may slide freely."""
    domain = state.domain
    reaches = [contact.reach for contact in domain.model.contacts if contact.finite_sliding]
    if reaches and largest(domain.by_node(state.displacement - domain.paired_at)) > _APPROACH * min(reaches):
        return True
    if state.joints is None or not reaches:
        return False
    interfaces = state.joints.interfaces
    for (part, response), moved in zip(
        state.joints, interfaces.tables(interfaces.operator @ (state.displacement - domain.paired_at))
    ):
        if (
            len(part.play)
            and ((np.linalg.norm(moved[:, 1:], axis=1) > part.play) & (response.separation[:, 0] < part.play)).any()
        ):
            return True
    return False


def paired_anew(state: State, stage: Stage) -> State:
    """A point that stays keeps its history. The forces pass to other nodes, and the next increment balances them."""
    domain, old, displacement = state.domain, state.joints, state.displacement
    domain.pair(displacement)
    if domain.interfaces is None:
        return replace(state, joints=None).with_own_forces()
    parts, fixed, idle = domain.interfaces.parts, len(domain.model.interfaces), domain.interfaces.idle_in(stage)
    before, (reference, held) = list(old) if old else [], np.zeros((2, len(idle)))
    if old and fixed:
        rows = slice(domain.interfaces.spans[fixed - 1].stop)
        reference[rows], held[rows] = old.reference[rows], old.held[rows]
    histories = [response.history for _, response in before[:fixed]]
    separations = domain.interfaces.tables(domain.interfaces.gaps + domain.interfaces.operator @ displacement)
    for part, separation, own in list(zip(parts, separations, domain.interfaces.tables(reference)))[fixed:]:
        own[:, 1:] = separation[:, 1:]
        histories.append(_carried(part, before[fixed:]))
    joints = InterfaceState(domain.interfaces, idle, reference, held).frozen(displacement, histories)
    return replace(state, joints=joints).with_own_forces()


def _carried(part: Interface, before: list[tuple[Interface, Traction]]) -> History:
    history = part.law.virgin_history(*part.gaps.shape)
    for earlier, response in before:
        if earlier.contact == part.contact and earlier.law is part.law:
            _, new, old = np.intersect1d(part.keys, earlier.keys, assume_unique=True, return_indices=True)
            for name, values in part.law.restarted(response.history).items():
                history[name][new] = values[old]
    return history
