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


def near(element: int, position: Iterable[float]) -> str:
    return f"in element {element}, near ({', '.join(f'{coordinate:.4g}' for coordinate in position)})"


def suggestion(word: str, known: Iterable[str]) -> str:
    """A clause that offers the nearest of `known`, or lists them where they are few."""
    names = list(known)
    match = nearest(word, names)
    if match is not None:
        return f"; did you mean {match}?"
    return f"; choose from: {', '.join(names)}" if 0 < len(names) <= 20 else ""


def nearest(word: str, known: Iterable[str], likeness: float = 0.66) -> str | None:
    """Of equally near names, the first."""
    from difflib import SequenceMatcher, get_close_matches

    folded, word = {name.casefold().replace(" ", ""): name for name in known}, word[:80].casefold().replace(" ", "")
    matches = get_close_matches(word, folded, n=5, cutoff=likeness)
    best = max(
        (name for name in folded if name in matches),
        key=lambda name: SequenceMatcher(None, name, word).ratio(),
        default=None,
    )
    return None if best is None else folded[best]
