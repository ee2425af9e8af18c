"""The keywords that a deck may use: which one a name means, and why another is refused."""

from bisect import bisect_left
from collections.abc import Iterable
from functools import lru_cache
from itertools import takewhile

from ifsim.deck.language.problems import shortened
from ifsim.deck.language.schema import ANYWHERE, Idle, Keyword
from ifsim.deck.language.text import completions, key
from ifsim.errors import nearest

UNKNOWN = Keyword("Unknown", "", levels=ANYWHERE, no_effect=Idle("it is refused"))
# Two letters of four swapped are this alike. Less is more likely another keyword than a slip.
_SLIP = 0.75


class Vocabulary:
    def __init__(self, keywords: Iterable[Keyword]) -> None:
        self._keywords = {keyword.name: keyword for keyword in keywords}
        self._sorted = sorted((key(name), name) for name in self._keywords)
        self._completions = lru_cache(maxsize=1024)(self._complete)
        self.likely = lru_cache(maxsize=1024)(self._guess)

    def _complete(self, name: str) -> list[str]:
        start = bisect_left(self._sorted, (key(name),))
        near = takewhile(lambda entry: entry[0].startswith(key(name)), self._sorted[start:])
        return completions(name, [other for _, other in near])

    def find(self, name: str) -> Keyword | None:
        """The keyword that `name` spells or abbreviates. It may be one that ifsim lacks."""
        found = self._completions(name)
        return self._keywords[found[0]] if len(found) == 1 else None

    def _guess(self, name: str) -> Keyword:
        """What an unknown keyword may be a slip for."""
        likely = nearest(name, self._keywords, _SLIP)
        return UNKNOWN if likely is None or self._completions(name) else self._keywords[likely]

    def refusal(self, name: str) -> str:
        """Why the keyword `name` cannot be read: ifsim lacks it, or it is unknown."""
        if keyword := self.find(name):
            return f"*{keyword.name} is not supported: {keyword.summary}"
        if found := self._completions(name):
            ranked = sorted(found, key=lambda other: self._keywords[other].lacking)
            listed = ", ".join(f"*{other}" for other in ranked[:6])
            return f"*{name} is short for several keywords; write more of it: {listed}{' ...' * (len(found) > 6)}"
        likely = self.likely(name)
        if "=" in name:
            hint = "put a comma between the keyword and its parameters"
        elif likely is UNKNOWN:
            hint = "it is not supported, and `ifsim help` lists those that are"
        elif likely.lacking:
            hint = f"it is not supported, and neither is *{likely.name}: {likely.summary}"
        else:
            hint = f"did you mean *{likely.name}?"
        return f"unknown keyword *{shortened(name)}; {hint}"
