"""Keywords of a study."""

from ifsim.deck.keywords.network import RUN_DATA, RUN_INPUT
from ifsim.deck.schema import MANY, Keyword

KEYWORDS = (
    Keyword(
        "Study",
        "Runs the deck once for each combination of parameter values, and writes study.csv.",
        data="name = value, value, ...; or (name, name) = (value, value), (value, value), ... to vary several together",
        lines=(1, MANY),
        example='*Study\n(h, element) = (5, "CPE8"), (2.5, "CPE4")\nsolver = "monolithic", "staggered"',
    ),
    Keyword(
        "Reference Run",
        "The run that each run of the study is compared with: the same combination, with these parameters replaced.",
        [RUN_INPUT],
        data=RUN_DATA,
    ),
)
