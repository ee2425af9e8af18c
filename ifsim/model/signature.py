"""What a network and a job must have in common: time grid, nonlocal materials and domain."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from ifsim.materials.elastic import Elastic
from ifsim.materials.material import Material
from ifsim.mesh.mesh import AXISYMMETRIC, determinants, jacobians
from ifsim.mesh.quadrature import rule
from ifsim.model.model import Model
from ifsim.model.steps import Step, tidy

# Two meshes of one curved body differ a little in their bounds and volume.
_DOMAIN_TOLERANCE = 0.02


def network_steps(model: Model) -> tuple[Step, ...]:
    """The steps up to the last ifenn step; with none, the leading steps of fixed increments, or else of any."""
    if active := [number for number, step in enumerate(model.steps, 1) if step.solver.type == "ifenn"]:
        return model.steps[: active[-1]]
    fixed = tuple(takewhile(lambda step: step.incrementation.direct, model.steps))
    return fixed or tuple(takewhile(lambda step: step.incrementation.path is None, model.steps))


@dataclass(frozen=True)
class Signature:
    """Unless its increments are `fixed`, a job has only the ends of its steps as `times`."""

    times: list[float]
    g: list[float]
    equivalent_strains: list[str]
    kinds: list[str]
    lower: list[float]
    upper: list[float]
    volume: float
    fixed: bool = True

    @staticmethod
    def of(model: Model, steps: Sequence[Step] = ()) -> "Signature":
        """Over these `steps`, or those that a network serves."""
        times, start, plans = [], 0.0, [step.incrementation for step in steps or network_steps(model)]
        for plan in plans:
            times += [tidy(start + time) for time in (plan.fixed_times() if plan.direct else [plan.period])]
            start = times[-1]
        sections = [section for section in model.sections if section.material.averaging]
        elements = np.concatenate([section.elements for section in sections])
        points, volume = model.mesh.coordinates[model.mesh.nodes_of(elements)], 0.0
        for block, rows, _ in model.mesh.split(elements):
            places, weights = rule(block.shape)
            volume += (
                determinants(jacobians(block.shape, model.mesh.coordinates[block.nodes[rows]], places)) @ weights
            ).sum()
        materials = [section.material for section in sections]
        return Signature(
            times,
            sorted({material.averaging.g for material in materials if material.averaging}),
            sorted({_strain_name(material) for material in materials}),
            sorted({_kind(section.material, section.formulation == AXISYMMETRIC) for section in sections}),
            points.min(axis=0).tolist(),
            points.max(axis=0).tolist(),
            float(volume),
            all(plan.direct for plan in plans),
        )

    def differences(self, job: "Signature") -> list[str]:
        """Why a network with this signature cannot serve `job`. The network is causal, so a job may end earlier."""
        found = []
        if not job.fixed:
            if job.times[-1] > self.times[-1] * (1 + 1e-9):
                found.append(f"its time ends at {self.times[-1]:g}, the job's at {job.times[-1]:g}")
        elif len(job.times) > len(self.times) or not np.allclose(
            job.times, self.times[: len(job.times)], rtol=1e-9, atol=0
        ):
            found.append(f"its time grid is {self._grid()}, the job's is {job._grid()}")
        if len(job.g) != len(self.g) or not np.allclose(job.g, self.g, rtol=1e-9, atol=0):
            found.append(f"its g (nonlocal length^2 / 2) is {_listed(self.g)}, the job's is {_listed(job.g)}")
        if job.equivalent_strains != self.equivalent_strains:
            found.append(
                f"its equivalent strain is {', '.join(self.equivalent_strains)}, "
                f"the job's is {', '.join(job.equivalent_strains)}"
            )
        if job.kinds != self.kinds:
            found.append(f"its nonlocal model is {', '.join(self.kinds)}, the job's is {', '.join(job.kinds)}")
        slack = _DOMAIN_TOLERANCE * np.tile(np.subtract(self.upper, self.lower), 2)
        moved = (
            len(job.lower) != len(self.lower)
            or (np.abs(np.subtract(job.lower + job.upper, self.lower + self.upper)) > slack).any()
        )
        if moved or abs(job.volume / self.volume - 1) > 2 * _DOMAIN_TOLERANCE:
            found.append(f"its domain is {self._domain()}, the job's is {job._domain()}")
        return found

    def _grid(self) -> str:
        if not self.fixed:
            return f"adaptive up to {self.times[-1]:g}"
        return f"{len(self.times)} increments from {self.times[0]:g} to {self.times[-1]:g}"

    def _domain(self) -> str:
        return (
            f"({_listed(self.lower)}) to ({_listed(self.upper)}) with {'area' if len(self.lower) == 2 else 'volume'} "
            f"{self.volume:.5g}"
        )


def _listed(values: list[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)


def _strain_name(material: Material) -> str:
    assert isinstance(material, Elastic)
    strain = material.equivalent
    constants = "".join(f" {name}={value:.9g}" for name, value in strain.identity()[1:])
    return strain.name + constants


def _kind(material: Material, axisymmetric: bool) -> str:
    interaction = material.averaging
    assert interaction is not None
    kind = (
        f"localizing residual={interaction.residual:.9g} rate={interaction.rate:.9g}"
        if interaction.localizing
        else "gradient"
    )
    return kind + " axisymmetric" * axisymmetric
