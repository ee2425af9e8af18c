"""What an iteration remembers of the earlier ones.

The answer of an exact increment does not depend on that. A rough or anchored one does, so a checkpoint must keep it.
"""

import numpy as np

from ifsim.arrays import Array
from ifsim.fem.assembly import joined
from ifsim.fem.state import State
from ifsim.solvers.fields import Bounded
from ifsim.solvers.system import System


def remembered(system: System) -> dict[str, Array]:
    domain, memory, arrays = system.domain, system.memory, {}
    for name, inverse in system.inverses.items():
        if inverse.stand_in is not None and inverse.ages:
            arrays[f"factorised.{name}"] = joined(inverse.stand_in.integrities)
    for name, kept in domain.kept.items():
        changed = kept.changed
        parts = {"integrity": joined(kept.integrities), "entries": changed, "values": kept.values[changed]}
        arrays |= {f"kept.{name}.{part}": values for part, values in parts.items()}
    arrays |= {f"secants.{name}": np.asarray(getattr(memory, name)) for name in memory.CONTENT}
    return arrays | ({"phase.latest": system.field.latest} if isinstance(system.field, Bounded) else {})


def recall(system: System, state: State, arrays: dict[str, Array]) -> None:
    """Whatever of that `arrays` has."""
    domain = system.domain

    def by_region(values: Array) -> list[Array]:
        return [values[region.points] for region in domain.regions if region.points.stop <= len(values)]

    for name, inverse in system.inverses.items():
        if (held := arrays.get(f"factorised.{name}")) is not None:
            inverse.renew(state.secant._replace(integrities=by_region(held)))
    for name, kept in domain.kept.items():
        if (entries := arrays.get(f"kept.{name}.entries")) is not None:
            kept.values[entries] = arrays[f"kept.{name}.values"]
            kept.integrities = by_region(arrays[f"kept.{name}.integrity"])
    for name in system.memory.CONTENT if "secants.steps" in arrays else ():
        stored = arrays[f"secants.{name}"]
        setattr(system.memory, name, int(stored.item()) if name == "added" else stored.copy())
    if isinstance(system.field, Bounded):
        system.field.latest = arrays.get("phase.latest", system.field.latest)
