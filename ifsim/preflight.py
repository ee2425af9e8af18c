"""The checks that need more than the deck: this machine's libraries and memory, and a stored network."""

from ifsim.deck.build import Deck
from ifsim.errors import InputError
from ifsim.linalg.factor import fallback_warnings, unavailable
from ifsim.memory import available_bytes, needed_bytes
from ifsim.model.signature import Signature


def machine_warnings(deck: Deck) -> list[str]:
    return fallback_warnings() if any(step.solver.linear == "auto" for step in deck.model.steps) else []


def check_machine(deck: Deck) -> None:
    model, available = deck.model, available_bytes()
    firsts = {
        (step.solver.linear, step.solver.preset): number for number, step in reversed(list(enumerate(model.steps, 1)))
    }
    for (linear, preset), number in firsts.items():
        if reason := unavailable(linear):
            raise deck.refuse(f"solver {number}", reason)
        needed = needed_bytes(model, linear, preset == "paper")
        if needed > available:
            leaner = needed_bytes(model, "multigrid", False) < available
            raise deck.refuse(
                f"solver {number}",
                f"this model needs about {needed / 2**30:.1f} GB of memory, "
                f"past the limit of {available / 2**30:.1f} GB "
                f"that is free here; use {'linear=multigrid on *Solver, or ' * leaner}a coarser mesh",
            )
    plan = model.network
    if plan is not None and plan.file is not None and (not plan.runs or plan.file.exists()):
        from ifsim.network.storage import Network

        try:
            network = Network.load(plan.file)
        except InputError as error:
            raise deck.refuse(
                "network", f"{error}{'. It would be replaced; move it, or name another file' * bool(plan.runs)}"
            ) from None
        if not plan.runs and (differences := network.signature.differences(Signature.of(model))):
            raise deck.refuse("network", f"the network in {plan.file} does not fit this job: {'; '.join(differences)}")
