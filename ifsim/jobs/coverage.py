"""What runs on several processes."""

from ifsim.deck.build import Deck
from ifsim.errors import InputError
from ifsim.jobs.options import Options
from ifsim.machine import processes


def check_coverage(deck: Deck, options: Options) -> None:
    """Raises InputError for a job that needs one process."""
    if processes.count() == 1:
        return
    if options.scheduler:
        raise InputError("--scheduler shares runs among Dask's workers, so start this job without mpiexec")
    model = deck.model
    uncovered = {
        "a *Study, whose runs share machines by --scheduler": deck.study,
        "a *Fit, whose runs share machines by --scheduler": deck.fit,
        "*Refine during the analysis": model.adapts,
        "beams, shells or membranes": model.mesh.members,
        "nlgeom": model.large_rotation,
        "*Dynamic": any(step.dynamic for step in model.steps),
        "*Frequency or *Buckle": any(step.eigenproblem for step in model.steps),
        "*Visco": any(step.creeps for step in model.steps),
        "contact": model.contacts,
        "springs, bond slip, ducts or cohesive joints": model.interfaces,
        "temperature, initial stress, prestress, ageing or stages": model.imposes_strain,
    }
    if found := [words for words, present in uncovered.items() if present]:
        raise deck.refuse(
            "start",
            f"this deck cannot run on several processes, since it has {'; and '.join(found)}. Run it without mpiexec",
        )
