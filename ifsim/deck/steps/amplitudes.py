"""*Amplitude."""

from itertools import pairwise

from ifsim.deck.language.data import Line
from ifsim.deck.language.idleness import warn_of_idle
from ifsim.deck.language.kinds import POSITIVE, REAL, AbaqusChoice
from ifsim.deck.language.problems import Mistake, Problems
from ifsim.deck.language.schema import (
    ANYWHERE,
    DATA_FILE,
    IN_DYNAMICS,
    MANY,
    NAME,
    Block,
    Idle,
    Keyword,
    Option,
    numbers,
)
from ifsim.deck.language.usage import Definitions
from ifsim.deck.steps.records import is_a_table, peer_record, table_rows
from ifsim.model.steps import Amplitude, DefaultAmplitude, tidy

_DEFINITIONS = AbaqusChoice(
    "tabular",
    "smooth step",
    "equally spaced",
    lacking="periodic, modulated, decay, solution dependent, bubble, user, actuator",
)
CLOCK = AbaqusChoice("step time", "total time")
KEYWORDS = (
    Keyword(
        "Amplitude",
        "A factor that varies in time, constant outside its points.",
        [
            NAME,
            Option("definition", _DEFINITIONS, "how it goes between points", "tabular"),
            Option("time", CLOCK, "the clock that it follows", "step time"),
            Option("value", AbaqusChoice("relative", lacking="absolute"), "accepted for exported decks", inert=True),
            Option("fixed interval", POSITIVE, "the time between equally spaced values"),
            Option("begin", REAL, "the time of the first of those", 0.0),
            Option("scalex", POSITIVE, "multiplies the times", 1.0),
            Option("scaley", REAL, "multiplies the values", 1.0),
            Option("shiftx", REAL, "then added to the times", 0.0),
            Option("shifty", REAL, "then added to the values", 0.0),
            DATA_FILE,
        ],
        data="pairs of time and value, in rising time; or values alone, if equally spaced. The file may also be a "
        "record in PEER's format, or a table with titles",
        lines=(1, MANY),
        levels=ANYWHERE,
        definition=True,
        idle=[Idle("it rounds the corners for velocities and accelerations", "smooth", IN_DYNAMICS)],
        refused=["user", "properties", "variables"],
    ),
)


class Amplitudes(Definitions[Amplitude]):
    def __init__(self, blocks: list[Block], problems: Problems) -> None:
        super().__init__(blocks, "amplitude", lambda block: _curve(block, problems), problems)

    def amplitude(self, block: Block, default: DefaultAmplitude) -> DefaultAmplitude | Amplitude:
        """The amplitude that a condition or load names, or `default`."""
        return self.named_by(block, "amplitude") or default


def _curve(block: Block, problems: Problems) -> Amplitude:
    block.require_sound()
    lines, spaced = list(block.data), block["definition"] == "equally spaced"
    from_file, times, values = "input" in block.given, list[float](), list[float]()
    if from_file and (record := peer_record(lines)):
        interval, values = record[0], record[1].tolist()
        warn_of_idle(block, ["fixed interval"], "the record gives its own", problems)
        problems.note(f"{block['input']}: {len(values)} values at {interval:g}, up to {max(map(abs, values)):g}")
    elif spaced and not block["fixed interval"]:
        raise Mistake("definition=equally spaced needs fixed interval=", block.place)
    elif spaced:
        interval, values = block["fixed interval"], [value for _, row in _rows(lines, from_file, 1) for value in row]
    elif {"fixed interval", "begin"} & block.given.keys():
        raise Mistake("fixed interval and begin are for definition=equally spaced", block.place)
    else:
        interval, (times, values) = 0.0, _pairs(_rows(lines, from_file, 2))
    if not values:
        raise Mistake("an amplitude needs at least one pair of time and value")
    times = times or [tidy(block["begin"] + interval * index) for index in range(len(values))]
    times = [block["scalex"] * time + block["shiftx"] for time in times]
    if any(later <= time for time, later in pairwise(times)):
        raise Mistake("the times of an amplitude must rise, but once shifted they cannot be told apart", block.place)
    values = [block["scaley"] * value + block["shifty"] for value in values]
    return Amplitude(tuple(times), tuple(values), block["definition"] == "smooth step", block["time"] == "total time")


def _rows(lines: list[Line], from_file: bool, width: int) -> list[tuple[Line, list[float]]]:
    if from_file and lines and is_a_table(lines):
        return table_rows(lines, width)
    return [(line, numbers(line, len(line.fields), "*Amplitude").tolist()) for line in lines]


def _pairs(rows: list[tuple[Line, list[float]]]) -> tuple[list[float], list[float]]:
    times, values = list[float](), list[float]()
    for line, row in rows:
        hint = line.comma_hint
        if len(row) % 2:
            raise Mistake(
                f"an amplitude is pairs of time and value, but this line has {len(row)} numbers{hint}", line.place
            )
        for time, value in zip(row[::2], row[1::2]):
            if times and time <= times[-1]:
                raise Mistake(f"the times of an amplitude must rise, but {time:g} does not{hint}", line.place)
            times.append(time)
            values.append(value)
    return times, values
