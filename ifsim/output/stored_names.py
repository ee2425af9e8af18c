"""The names under which a checkpoint keeps its records."""

from typing import Any

from ifsim.machine.stored_names import StoredNames
from ifsim.output.curve import CurveRecord
from ifsim.output.failure import FailureRecord
from ifsim.output.frames import FrameRecord
from ifsim.output.history import HistoryRecord
from ifsim.output.peak import PeakTracker
from ifsim.solvers.equilibrium.inverses import Effort
from ifsim.solvers.progress import Energies, NetworkProgress, Progress, RiksProgress

EFFORT = StoredNames(
    Effort, "factorisations solves helmholtz_factorisations helmholtz_solves seconds linear_iterations"
)
FRAMES = StoredNames(FrameRecord, "frames latest step mark load dissipation")
CURVE = StoredNames(
    CurveRecord,
    "summit=tracker last cracked preload kept peak",
    summit=StoredNames(PeakTracker, "largest reached passed"),
)
HISTORY = StoredNames(
    HistoryRecord,
    "rows onset largest_network_error largest_estimated_error curve milestones beginnings failure modes",
    curve=CURVE,
    failure=StoredNames(FailureRecord, "highs farthest failure fallen final"),
)
PROGRESS = StoredNames(
    Progress,
    """step increment step_finished step_time loading_time time next_size next_dissipation force_scale increments
    iterations discarded_iterations refinements largest_work steps_as_increments damping largest_hourglass_energy
    kinetic_energy warnings settled largest_unaccounted quasi_static notes""",
)
PROGRESS_PARTS: dict[str, StoredNames[Any]] = {
    "energies": StoredNames(
        Energies,
        """work dissipation hourglass_energy=hourglass damping_energy=damping jump_energy=jumps viscous_energy=viscous
        unaccounted_energy=unaccounted kinetic""",
    ),
    "riks": StoredNames(
        RiksProgress, "peak_load onset_reach=onset_displacement level_load level_reach=level_displacement largest_time"
    ),
    "network": StoredNames(
        NetworkProgress,
        """network_started=started network_doubted=doubted handed_over hand_overs network_from=next_try
        network_wait=wait trust estimate""",
    ),
}


def stored_progress(progress: Progress) -> dict[str, Any]:
    """The values of its parts stand beside its own."""
    parts = (names.stored(getattr(progress, part)) for part, names in PROGRESS_PARTS.items())
    return PROGRESS.stored(progress) | {name: value for part in parts for name, value in part.items()}


def restored_progress(stored: dict[str, Any]) -> Progress:
    return PROGRESS.restored(stored, **{part: names.restored(stored) for part, names in PROGRESS_PARTS.items()})
