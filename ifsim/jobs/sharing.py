"""One network for the anchored runs of a study that differ only in their loads and material constants."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

from ifsim.deck.network.variations import Combination
from ifsim.machine.digest import digest
from ifsim.model.identity import fingerprints, recipe_identity, search_identity
from ifsim.model.networks import NetworkPlan
from ifsim.model.signature import Signature

_MOST_TEACHERS = 5


def shared_plans(plans: Sequence[NetworkPlan | None], combinations: Sequence[Combination]) -> dict[int, NetworkPlan]:
    """For the runs of these indices, in place of their own."""
    groups: dict[str, list[tuple[int, NetworkPlan]]] = {}
    for index, plan in enumerate(plans):
        # A network that is kept in a file of its own is meant for that run.
        coarse = plan and plan.anchored and plan.runs and not plan.pretrained
        if plan and coarse and not plan.file and (recipe := plan.rough or plan.recipe):
            signatures = [repr(asdict(Signature.of(model, model.steps))) for model in plan.runs]
            kind = digest(plan.name, signatures, recipe_identity(recipe), search_identity(plan.search))
            groups.setdefault(kind, []).append((index, plan))
    shared: dict[int, NetworkPlan] = {}
    for group in groups.values():
        distinct = list({digest([*map(fingerprints, plan.runs)]): (index, plan) for index, plan in group}.values())
        chosen = sorted(_spread([combinations[index] for index, _ in distinct]))
        runs = tuple(model for place in chosen for model in distinct[place][1].runs)
        plan = replace(group[0][1], runs=runs, unknowns=sum(plan.unknowns for _, plan in group))
        shared |= {index: plan for index, _ in group if len(group) > 1}
    return shared


def _spread(combinations: list[Combination]) -> list[int]:
    """A few that span them all: the middle one, and then always the farthest from those chosen."""
    ranks = [np.unique([each[name] for each in combinations], return_inverse=True)[1] for name in combinations[0]]
    varied = [rank / rank.max() for rank in ranks if rank.max()]
    if not varied:
        return [0]
    places = np.transpose(varied)
    chosen = [int(np.linalg.norm(places - places.mean(axis=0), axis=1).argmin())]
    while len(chosen) < min(1 + 2 * len(varied), _MOST_TEACHERS, len(places) // 2 + 1):
        chosen.append(int(np.linalg.norm(places[:, None] - places[chosen], axis=2).min(axis=1).argmax()))
    return chosen
