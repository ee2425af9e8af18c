"""*Time Points."""

import numpy as np

from ifsim import limits
from ifsim.deck.language.data import Line
from ifsim.deck.language.kinds import COMMA_HINT, FLAG, POSITIVE, REAL
from ifsim.deck.language.problems import Mistake
from ifsim.deck.language.schema import ANYWHERE, DATA_FILE, MANY, NAME, Block, Keyword, Option, numbers, read_fields
from ifsim.deck.steps.amplitudes import CLOCK
from ifsim.model.steps import TimePoints, tidy

_RANGE = [
    Option("first time", REAL, default=0.0),
    Option("last time", REAL, required=True),
    Option("interval", POSITIVE, default=1.0),
]


KEYWORDS = (
    Keyword(
        "Time Points",
        "Times at which *Output writes frames.",
        [
            NAME,
            Option("generate", FLAG, "data lines are: first, last, interval", False),
            Option("time", CLOCK, "the clock that they follow", "step time"),
            DATA_FILE,
        ],
        data="times",
        lines=(1, MANY),
        levels=ANYWHERE,
        definition=True,
    ),
)


def read_time_points(block: Block) -> TimePoints:
    block.require_sound()
    times: set[float] = set()
    for line in block.data:
        if line.mixes_commas:
            raise Mistake(COMMA_HINT, line.place)
        times.update(
            _generated(line) if block["generate"] else numbers(line, len(line.fields), "*Time Points").tolist()
        )
        if len(times) > limits.INCREMENTS:
            raise Mistake(f"these are more times than the limit of {limits.INCREMENTS}", line.place)
    return TimePoints(tuple(sorted(times)), block["time"] == "total time")


def _generated(line: Line) -> list[float]:
    first, last, interval = read_fields(line, _RANGE, "*Time Points with generate")
    if last < first:
        raise Mistake(f"the range from {first:g} to {last:g} runs backwards", line.place)
    if (last - first) / interval > limits.INCREMENTS:
        raise Mistake(f"this range has more times than the limit of {limits.INCREMENTS}", line.place)
    return [tidy(time) for time in np.arange(first, last + 1e-9 * interval, interval)]
