"""What an iteration remembers of the earlier ones.

The answer of an exact increment does not depend on that. An inexact or anchored one does, so a checkpoint must keep it.
"""

from ifsim.arrays import Array
from ifsim.fem.assembly import joined
from ifsim.fem.domain import Domain
from ifsim.fem.matrices import IncrementalMatrix
from ifsim.fem.state import State
from ifsim.fem.storage import under
from ifsim.machine import processes
from ifsim.solvers.equilibrium.system import System


def _incremental(domain: Domain) -> dict[str, IncrementalMatrix]:
    """Their round-off belongs to one partition."""
    return domain.incremental if processes.count() == 1 else {}


def remembered(system: System) -> dict[str, Array]:
    domain, subspace, arrays = system.domain, system.subspace, {}
    for name, inverse in system.inverses.items():
        if inverse.factorised is not None and inverse.ages:
            arrays[f"factorised.{name}"] = domain.whole.gathered(joined(inverse.factorised.integrities))
    for name, incremental in _incremental(domain).items():
        changed = incremental.changed
        parts = {
            "integrity": joined(incremental.integrities),
            "entries": changed,
            "values": incremental.values[changed],
        }
        arrays |= {f"kept.{name}.{part}": values for part, values in parts.items()}
    system.field.save(arrays)
    return arrays | {f"secants.{name}": values for name, values in subspace.stored().items()}


def recall(system: System, state: State, arrays: dict[str, Array]) -> None:
    """Whatever of that `arrays` has."""
    domain = system.domain

    def by_region(values: Array) -> list[Array]:
        return [values[region.points] for region in domain.regions if region.points.stop <= len(values)]

    for name, inverse in system.inverses.items():
        if (held := arrays.get(f"factorised.{name}")) is not None:
            inverse.renew(state.secant._replace(integrities=by_region(domain.whole.own(held))))
    for name, incremental in _incremental(domain).items():
        if (entries := arrays.get(f"kept.{name}.entries")) is not None:
            incremental.values[entries] = arrays[f"kept.{name}.values"]
            incremental.integrities = by_region(arrays[f"kept.{name}.integrity"])
    if "secants.steps" in arrays:
        system.subspace.restore(under("secants.", arrays))
    system.field.restore(arrays)
