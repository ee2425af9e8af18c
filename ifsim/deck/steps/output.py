"""*Output and the output requests: when frames are written, and which sets history.csv follows."""

from dataclasses import replace

from ifsim import limits
from ifsim.deck.language.kinds import FLAG, LABEL, POSITIVE, Integer
from ifsim.deck.language.problems import Mistake, Problems, shortened
from ifsim.deck.language.schema import MODEL, STEP, Block, Idle, Keyword, Option, named
from ifsim.deck.language.text import key
from ifsim.deck.language.usage import Definitions
from ifsim.model.steps import FieldOutput, TimePoints

_SCHEDULES = ("frequency", "number interval", "time interval", "time points")
_VARIABLES = (
    "U",
    "RF",
    "S",
    "E",
    "MISES",
    "SDEG",
    "DAMAGE",
    "NONLOCAL_STRAIN",
    "EQUIVALENT_STRAIN",
    "PE",
    "PEEQ",
    "PEEQT",
    "DAMAGET",
    "DAMAGEC",
    "AXIAL_STRESS",
    "CE",
    "TEMPERATURE",
    "SLIP",
    "CONTACT_PRESSURE",
    "OPENING",
    "INTERFACE_DAMAGE",
    "STATUS",
    "UR",
    "SECTION_FORCE",
    "SECTION_MOMENT",
)
_KNOWN = {key(name) for name in (*_VARIABLES, "UT", "RT", "LE", "NOE", "NT", "TEMP", "SF", "SM", "RM")}
_TIME_POINTS = Option("time points", LABEL, "at the times of this *Time Points")
_FREQUENCY = Integer(low=0)
NODE_REQUESTS = ("Node Output", "Node Print", "Node File")
ELEMENT_REQUESTS = ("Element Output", "El Print", "El File")


def _request(name: str) -> Keyword:
    inert = not name.endswith("File")
    schedule = "no effect: history.csv has every increment" if inert else "as on *Output"
    return Keyword(
        name,
        "An output request. All fields are always written; a variable that ifsim lacks gets a warning.",
        [
            Option("nset", LABEL, "adds the set's reactions and displacements to history.csv"),
            Option("elset", LABEL, "must exist; all elements are written", inert=True),
            Option("frequency", _FREQUENCY, schedule, inert=inert),
            replace(_TIME_POINTS, help=schedule, inert=inert),
        ],
        data=f"variables: {', '.join(_VARIABLES)}",
        levels=[STEP],
        idle=[
            Idle(
                "every field is written, at nodes and cells, in global axes, and the history in every increment",
                "directions, position, variable, totals, summary, global, output, exterior, last iterations, "
                "contact elements, section forces, output all, frequencyf, mode, last mode, rebar, tracer set, "
                "allsectionpts, op, name",
            )
        ],
    )


KEYWORDS = (
    Keyword(
        "Output",
        "When frames are written, in this step and the later ones. Default: about 50 a step, "
        "and always the last increment.",
        [
            Option("field", FLAG, "the request is for frames", False),
            Option("history", FLAG, "no effect: history.csv has every increment", False),
            Option("frequency", _FREQUENCY, "every so many increments; 0 for the last only"),
            Option(
                "number interval", Integer(low=0, limit=limits.INCREMENTS), "at this many equal intervals of the step"
            ),
            Option("time interval", POSITIVE, "at multiples of this step time"),
            _TIME_POINTS,
            Option("time marks", FLAG, "adaptive increments land on those times", True),
        ],
        levels=[MODEL, STEP],
        idle=[
            Idle("every field is written", "variable, op, name, output, sensor, mode list, diagnostics, crush"),
            Idle("ifsim writes the values as they are computed", "filter, sensitivity", warns=True),
        ],
    ),
    *(_request(name) for name in (*NODE_REQUESTS, *ELEMENT_REQUESTS)),
)


def read_output(
    blocks: list[Block], period: float, earlier: FieldOutput, points: Definitions[TimePoints]
) -> FieldOutput:
    output = earlier
    for block in named(blocks, "Node File", "El File"):
        output = output if block["frequency"] is None else FieldOutput(block["frequency"])
        output = output if block["time points"] is None else FieldOutput(points=points.named_by(block, "time points"))
    for block in named(blocks, "Output"):
        if block["history"] and not block["field"]:
            continue
        chosen = [name for name in _SCHEDULES if block[name] is not None]
        if len(chosen) > 1:
            raise Mistake(f"give either {chosen[0]} or {chosen[1]}, not both", block.place)
        if block["time interval"] and period / block["time interval"] > limits.INCREMENTS:
            raise Mistake(f"this interval gives more frames than the limit of {limits.INCREMENTS}", block.place)
        frequency, count = (0, None) if block["number interval"] == 0 else (block[name] for name in _SCHEDULES[:2])
        times = points.named_by(block, "time points")
        output = FieldOutput(frequency, count, block["time interval"], block["time marks"], times)
    return output


def warn_of_lacking_variables(requests: list[Block], problems: Problems) -> None:
    for line in (line for block in requests for line in block.data):
        with problems.at(line.place):
            lacking = [name for name in line.fields if name and key(name).rstrip("123") not in _KNOWN]
            if lacking:
                problems.warn(line.place, f"ifsim has no output variable {shortened(', '.join(lacking), 200)}")
