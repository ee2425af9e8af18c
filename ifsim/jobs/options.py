"""What the command line may ask of a job, beside its parameters."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    resume: bool = False
    retrain: bool = False
    train_only: bool = False
    scheduler: str | None = None
