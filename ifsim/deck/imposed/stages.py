"""*Model Change: which elements, joints and contacts take part in each step."""

from dataclasses import replace

import numpy as np

from ifsim.arrays import Indices
from ifsim.deck.interfaces.prestress import PRETENSIONED, Stressing
from ifsim.deck.language.kinds import FLAG, AbaqusChoice
from ifsim.deck.language.problems import Abandoned, Mistake, Problems
from ifsim.deck.language.schema import STEP, Block, Keyword, Option, named
from ifsim.deck.steps.steps import Body
from ifsim.model.imposed import Stage
from ifsim.model.steps import DefaultAmplitude, Step


class _Adding(AbaqusChoice):
    alone = "strain free"


KEYWORDS = (
    Keyword(
        "Model Change",
        "Removes elements or contact pairs, or adds them again. The forces that this changes come over the step. An "
        "element that is added later must be removed in the first step. Embedded bars go with their hosts.",
        [
            Option("remove", FLAG, "they lose their history, their weight and their loads", False),
            Option(
                "add", _Adding("strain free", "with strain"), "the present shape is unstrained, or the original one"
            ),
            Option("type", AbaqusChoice("element", "contact pair"), "what the data are", "element"),
            Option("activate", FLAG, "no effect: any step may change the model", False, inert=True),
        ],
        data="elements and element sets; or on each line the two surfaces of a *Contact Pair",
        levels=[STEP],
        refused=["mechstraintoresidual"],
        example="*Model Change, add\nSlab",
    ),
)


class Stages:
    """It follows the steps in their order."""

    def __init__(self, body: Body, stressings: list[Stressing], problems: Problems) -> None:
        self._body, self._mesh, self._stressings, self._problems = body, body.sets.mesh, stressings, problems
        self._removed, self._parted = set[int](), set[int]()
        self._strained: list[int] = []

    def of_steps(self, steps: dict[Block, Step], blocks: list[Block]) -> dict[Block, Step]:
        """`blocks` are those of all steps, of which the sound ones have `steps`."""
        found, before = {}, Stage()
        for number, block in enumerate(blocks):
            self._strained = []
            for change in named(block.children, "Model Change"):
                with self._problems.at(change.place):
                    self._change(change)
            stage = self._stage(number)
            if block in steps:
                found[block] = steps[block] if stage.same_as(Stage()) else replace(steps[block], stage=stage)
                with self._problems.at(block.place):
                    self._check(found[block], before, number, block)
            before = stage
        return found

    def _change(self, block: Block) -> None:
        sets, connections, lines = self._body.sets, self._body.connections, list(block.data)
        if block["activate"] and not lines:
            return
        if block["remove"] == bool(block["add"]) or not lines:
            raise Mistake("*Model Change needs either remove or add, and a data line that says what")
        pairs, before = block["type"] == "contact pair", self._problems.failures
        current, chosen = self._parted if pairs else self._removed, set[int]()
        for line in self._problems.bounded(lines):
            with self._problems.at(line.place):
                names = [name for name in line.fields if name]
                chosen |= (
                    {connections.pair_named(names)}
                    if pairs
                    else {e for name in names for e in sets.elements(name).tolist()}
                )
        if self._problems.failures > before:
            raise Abandoned
        if not pairs and not (chosen := {e for e in chosen if e < self._mesh.element_count or e in connections.points}):
            raise Mistake("this names no solid, bar, spring or cohesive element")
        if block["add"] and not chosen & current:
            raise Mistake("none of these is absent here; remove them in an earlier step, as a rule in the first")
        self._strained += sorted(chosen & current) if block["add"] == "with strain" else []
        if block["add"] == "with strain" and (pairs or max(chosen) >= self._mesh.element_count):
            raise Mistake("with strain is for solids and bars")
        (current.update if block["remove"] else current.difference_update)(chosen)

    def _stage(self, step: int) -> Stage:
        mesh, connections, none = self._mesh, self._body.connections, np.zeros(0, dtype=int)
        removed = np.array(sorted(self._removed), dtype=int)
        waiting = [each.bars for each in self._stressings if each.step > step]
        absent = self._with_embedded(
            np.union1d(removed[removed < mesh.element_count], np.concatenate([none, *waiting]))
        )
        now = [each for each in self._stressings if each.step == step]
        idle = [*(connections.points[e] for e in self._removed if e in connections.points)]
        idle += [points for anchored, points in connections.ducts if anchored < step]
        contacts = self._parted | {number for number, first in connections.first_steps.items() if first > step}
        return Stage(
            absent,
            np.array(self._strained, dtype=int),
            np.concatenate([none, *(each.bars for each in now)]),
            np.concatenate([np.zeros(0), *(each.stresses for each in now)]),
            np.concatenate([none, *(each.bars for each in now if each.kind != PRETENSIONED)]),
            np.unique(np.concatenate([none, *idle])),
            np.array(sorted(contacts), dtype=int),
        )

    def _gone(self, absent: Indices) -> Indices:
        """Mask of the nodes that only absent elements have."""
        return self._mesh.used & ~self._mesh.without(absent).used

    def _with_embedded(self, absent: Indices) -> Indices:
        if not len(absent):
            return absent
        hosted, lost = (
            self._body.constraints.guided.of(self._body.constraints.embedded),
            np.zeros(len(self._mesh.used), dtype=bool),
        )
        lost[hosted.nodes[self._gone(absent)[hosted.hosts]]] = True
        return np.union1d(
            absent, np.flatnonzero(np.concatenate([lost[block.nodes].any(axis=1) for block in self._mesh.blocks]))
        )

    def _check(self, step: Step, before: Stage, number: int, block: Block) -> None:
        stage, body, assembly = step.stage, self._body, self._body.sets.assembly
        changes = named(block.children, "Model Change", "Prestress")
        place = changes[0].place if changes else block.place
        if step.incrementation.path and (len(stage.stressed) or not np.array_equal(stage.absent, before.absent)):
            raise Mistake("a riks step scales loads only; change the model in a plain *Static step before it", place)
        if not len(stage.absent):
            return
        if len(stage.absent) == self._mesh.element_count:
            raise Mistake("no element is left in this step", place)
        for each in (
            each for each in self._stressings if each.step == number and np.isin(each.bars, stage.absent).any()
        ):
            raise Mistake("some of these bars are removed in this step, or the solid around them is", each.place)
        for section in (s for s in body.sections if s.material.has_field and np.isin(s.elements, stage.absent).any()):
            raise Mistake(
                f"elements of {section.material.name} cannot be removed, since its field is one for all steps; give "
                "them a *Concrete Grade, *Cracking or an elastic material",
                place,
            )
        gone, attached, numbering = self._gone(stage.absent), body.constraints.multipoint, body.constraints.numbering
        left = attached.nodes[gone[attached.hosts] & ~gone[attached.nodes]].tolist()
        for equation in body.constraints.equations if gone.any() else ():
            nodes = numbering.locate(np.array([dof for dof, _ in equation]))[0]
            left += [int(nodes[0])] if gone[nodes].any() and not gone[nodes[0]] else []
        if left:
            raise Mistake(
                f"{assembly.describe_node(left[0])[0]} is tied to elements that are absent in this step; name the "
                "surface that is removed first in the constraint, as its secondary",
                place,
            )
        for load in (x for x in step.loads if x.nodal and x.magnitude and x.amplitude is not DefaultAmplitude.FADE):
            if gone[nodes := numbering.locate(load.targets)[0]].any():
                node = assembly.describe_node(nodes[gone[nodes]][0])[0]
                raise Mistake(
                    f"{node} is loaded, but all its elements are absent in this step; remove its *Cload", place
                )
