"""The schemas of all keywords, by topic."""

from bisect import bisect_left
from functools import lru_cache
from itertools import takewhile

from ifsim.deck.keywords import lacking, material, mesh, network, step, study
from ifsim.deck.problems import shortened
from ifsim.deck.schema import ANYWHERE, Keyword
from ifsim.deck.text import completions, key
from ifsim.errors import nearest

TOPICS = {
    "Mesh": mesh.KEYWORDS,
    "Material": material.KEYWORDS,
    "Steps": step.KEYWORDS,
    "Network": network.KEYWORDS,
    "Studies": study.KEYWORDS,
}
KEYWORDS = {key(keyword.name): keyword for keywords in TOPICS.values() for keyword in keywords}
UNKNOWN = Keyword("Unknown", "", levels=ANYWHERE, no_effect=True)
_REAL = {keyword.name: keyword for keyword in (*KEYWORDS.values(), *lacking.KEYWORDS)}
_SORTED = sorted((key(name), name) for name in _REAL)
# Two letters of four swapped are this alike. Less is more likely another keyword than a slip.
_SLIP = 0.75


@lru_cache(maxsize=1024)
def _completions(name: str) -> list[str]:
    start = bisect_left(_SORTED, (key(name),))
    near = takewhile(lambda entry: entry[0].startswith(key(name)), _SORTED[start:])
    return completions(name, [other for _, other in near])


def find_keyword(name: str) -> Keyword | None:
    """The keyword that `name` spells or abbreviates. It may be one that ifsim lacks."""
    found = _completions(name)
    return _REAL[found[0]] if len(found) == 1 else None


@lru_cache(maxsize=1024)
def likely_keyword(name: str) -> Keyword:
    """What an unknown keyword may be a slip for."""
    likely = nearest(name, _REAL, _SLIP)
    return UNKNOWN if likely is None or _completions(name) else _REAL[likely]


def refusal(name: str) -> str:
    """Why the keyword `name` cannot be read: ifsim lacks it, or it is unknown."""
    if keyword := find_keyword(name):
        return f"*{keyword.name} is not supported: {keyword.summary}"
    if found := _completions(name):
        listed = ", ".join(f"*{other}" for other in sorted(found, key=lambda other: _REAL[other].lacking)[:6])
        return f"*{name} is short for several keywords; write more of it: {listed}{' ...' * (len(found) > 6)}"
    likely = likely_keyword(name)
    if "=" in name:
        hint = "put a comma between the keyword and its parameters"
    elif likely is UNKNOWN:
        hint = "it is not supported, and `ifsim help` lists those that are"
    elif likely.lacking:
        hint = f"it is not supported, and neither is *{likely.name}: {likely.summary}"
    else:
        hint = f"did you mean *{likely.name}?"
    return f"unknown keyword *{shortened(name)}; {hint}"
