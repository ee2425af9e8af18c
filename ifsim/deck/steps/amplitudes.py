"""*Amplitude."""

from ifsim.deck.language.kinds import REAL, AbaqusChoice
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
from ifsim.model.steps import Amplitude, DefaultAmplitude

_DEFINITIONS = AbaqusChoice(
    "tabular",
    "smooth step",
    lacking="equally spaced, periodic, modulated, decay, solution dependent, bubble, user, actuator",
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
            Option("shiftx", REAL, "added to the times", 0.0),
            Option("shifty", REAL, "added to the values", 0.0),
            DATA_FILE,
        ],
        data="pairs of time and value, in rising time",
        lines=(1, MANY),
        levels=ANYWHERE,
        definition=True,
        idle=[Idle("it rounds the corners for velocities and accelerations", "smooth", IN_DYNAMICS)],
        refused=["user", "scalex", "scaley", "fixed interval", "begin", "properties", "variables"],
    ),
)


class Amplitudes(Definitions[Amplitude]):
    def __init__(self, blocks: list[Block], problems: Problems) -> None:
        super().__init__(blocks, "amplitude", _curve, problems)

    def amplitude(self, block: Block, default: DefaultAmplitude) -> DefaultAmplitude | Amplitude:
        """The amplitude that a condition or load names, or `default`."""
        return self.named_by(block, "amplitude") or default


def _curve(block: Block) -> Amplitude:
    block.require_sound()
    times: list[float] = []
    values: list[float] = []
    for line in block.data:
        row = numbers(line, len(line.fields), "*Amplitude").tolist()
        hint = line.comma_hint
        if len(row) % 2:
            raise Mistake(
                f"an amplitude is pairs of time and value, but this line has {len(row)} numbers{hint}", line.place
            )
        for time, value in zip(row[::2], row[1::2]):
            if times and time + block["shiftx"] <= times[-1]:
                raise Mistake(f"the times of an amplitude must rise, but {time:g} does not{hint}", line.place)
            times.append(time + block["shiftx"])
            values.append(value + block["shifty"])
    if not times:
        raise Mistake("an amplitude needs at least one pair of time and value")
    return Amplitude(tuple(times), tuple(values), block["definition"] == "smooth step", block["time"] == "total time")
