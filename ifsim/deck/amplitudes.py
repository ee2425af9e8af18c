"""*Amplitude."""

from ifsim.deck.kinds import COMMA_HINT
from ifsim.deck.problems import Mistake, Problems
from ifsim.deck.schema import Block
from ifsim.deck.tables import numbers
from ifsim.deck.usage import Definitions
from ifsim.model.steps import Amplitude, Course


class Amplitudes(Definitions[Amplitude]):
    def __init__(self, blocks: list[Block], problems: Problems) -> None:
        super().__init__(blocks, "amplitude", _curve, problems)

    def course(self, block: Block, default: Course) -> Course | Amplitude:
        """The amplitude that a condition or load names, or `default`."""
        return self.named_by(block, "amplitude") or default


def _curve(block: Block) -> Amplitude:
    block.require_sound()
    times: list[float] = []
    values: list[float] = []
    for line in block.data:
        row = numbers(line, len(line.fields), "*Amplitude").tolist()
        hint = f"; {COMMA_HINT}" if line.has_tight_comma else ""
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
