"""study.csv: a row for each combination."""

from dataclasses import dataclass, field
from typing import Any

from ifsim.deck.language.expressions import as_text
from ifsim.deck.network.variations import Combination
from ifsim.output.tables import as_csv

_TIMES = ("total", "training_runs", "training", "analysis")
_ERRORS = ("reaction_error", "max_nonlocal_strain_error", "nonlocal_strain_norm_error", "damage_error", "time_ratio")


@dataclass(eq=False)
class Row:
    """`summary` is the run's summary.json, or just a status and a reason; `errors` come from the comparison."""

    combination: Combination
    folder: str
    summary: dict[str, Any] = field(default_factory=lambda: {"status": "pending"})
    errors: dict[str, Any] = field(default_factory=dict)

    def label(self, rows: list["Row"]) -> str:
        """The values that set it apart from the others of `rows`."""
        varied = [
            name for name, value in self.combination.items() if any(row.combination.get(name) != value for row in rows)
        ]
        return ", ".join(f"{name}={as_text(self.combination[name])}" for name in varied or self.combination)

    def fail(self, reason: object) -> None:
        self.summary = {"status": "failed", "reason": " ".join(str(reason).split()) or type(reason).__name__}

    def figures(self) -> dict[str, object]:
        summary, network, seconds = self.summary, self.summary.get("network", {}), self.summary.get("seconds", {})
        return (
            {
                "status": summary["status"],
                "last_increment": summary.get("increments"),
                "iterations": summary.get("iterations"),
            }
            | {"peak_load": summary.get("peak_load")}
            | {f"seconds_{stage}": seconds.get(stage) for stage in _TIMES}
            | {
                "loss": network.get("loss"),
                "rse": network.get("rse"),
                "network_error": summary.get("largest_network_error"),
            }
            | {name: self.errors.get(name) for name in _ERRORS}
            | {
                "warnings": len(summary["warnings"]) if "warnings" in summary else None,
                "folder": self.folder,
                "reason": summary.get("reason"),
                "largest_load": abs(largest["load"]) if (largest := summary.get("largest")) else None,
                "capacity": summary.get("capacity"),
                "failure_mode": summary.get("failure_mode"),
                "design_resistance": (summary.get("design") or {}).get("resistance"),
            }
        )


def study_table(rows: list[Row]) -> str:
    figures = list(rows[0].figures())
    # A parameter may have the name of a figure, as `iterations` does.
    header = [f"parameter_{name}" if name in figures else name for name in rows[0].combination]
    values = [
        [v if isinstance(v, str) or not v.is_integer() else int(v) for v in row.combination.values()] for row in rows
    ]
    return as_csv([[*header, *figures], *([*own, *row.figures().values()] for own, row in zip(values, rows))])
