"""The errors that users see. Each is printed as its message, with no traceback."""

from collections.abc import Iterable


class InputError(Exception):
    """A wrong call, or a file that cannot be used. Exit status 2."""


class DeckError(InputError):
    """All the mistakes of one deck, each as `FILE:LINE: what is wrong`."""


class Stopped(Exception):
    """The analysis cannot go on. Exit status 1."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def suggestion(word: str, known: Iterable[str]) -> str:
    """A clause that offers the nearest of `known`, or lists them where they are few."""
    names = list(known)
    match = nearest(word, names)
    if match is not None:
        return f"; did you mean {match}?"
    return f"; choose from: {', '.join(names)}" if 0 < len(names) <= 20 else ""


def nearest(word: str, known: Iterable[str]) -> str | None:
    from difflib import get_close_matches

    folded = {name.casefold().replace(" ", ""): name for name in known}
    matches = get_close_matches(word[:80].casefold().replace(" ", ""), folded, n=1, cutoff=0.66)
    return folded[matches[0]] if matches else None
