"""Files as people save them, labels as people type them, and paths as Windows writes them."""

import codecs
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from ifsim import limits
from ifsim.deck.language.problems import Mistake, Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_REPLACEMENTS = {"\ufeff": "", "\u200b": "", "\xa0": " ", "\u202f": " ", "\u3000": " ", "\u2212": "-"}
_CURLY_QUOTES = str.maketrans("\u201c\u201d\u201e", '"""')


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


# Byte by byte, so that UTF-8 lines added to a Latin-1 export read rightly too.
codecs.register_error("ifsim-western", _as_western)


def decoded(raw: bytes) -> str:
    """Text from inside a binary file, spelt as a deck's would be."""
    return unicodedata.normalize("NFC", raw.decode("utf-8", "ifsim-western"))


def check_size(path: Path) -> None:
    if path.stat().st_size > limits.FILE_BYTES:
        raise Mistake(f"{path} is past the limit of {limits.FILE_BYTES // 2**30} GiB for a file")


def read_source(path: Path) -> Source:
    try:
        if not path.is_file():
            raise Mistake(f"{path} is not a file" if path.exists() else f"the file {path} does not exist")
        check_size(path)
        raw = path.read_bytes()
    except (OSError, ValueError) as error:
        raise Mistake(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    text = _decode(raw, path)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        for old, new in _REPLACEMENTS.items():
            text = text.replace(old, new)
        text = unicodedata.normalize("NFC", text)
    text = text.replace("\f", " ").rstrip("\x1a")
    return Source(path, text if text.endswith("\n") else text + "\n")


def _decode(raw: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    head = raw[:400]
    if encoding is None and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding) if encoding else raw.decode("utf-8", "ifsim-western")
    except UnicodeDecodeError:
        raise Mistake(f"{path} looks like {encoding} but is damaged or binary; save it as UTF-8 text") from None
    if "\0" in text:
        raise Mistake(f"{path} is a binary file, not a text deck; a mesh file is read with *Mesh")
    return text


def straight_quotes(text: str) -> str:
    return text if text.isascii() else text.translate(_CURLY_QUOTES)


class Quoted(str):
    """A label that stood in quotes, where a blank is part of the name."""


def unquoted(text: str) -> str:
    text = text.strip()
    if len(text) > 1 and text[0] == text[-1] == "'":
        return text[1:-1]
    return text.replace('"', "")


def key(label: str) -> str:
    """What identifies a keyword, choice or label: no case, blanks or quotes."""
    return "".join(unquoted(label).split()).casefold()


def completions(word: str, names: Iterable[str]) -> list[str]:
    """The `names` that `word` may be short for. One that all the others start with, as Node for Node File, wins."""
    wanted = key(word)
    found = sorted((name for name in names if wanted and key(name).startswith(wanted)), key=key)
    if found and (key(found[0]) == wanted or key(found[-1]).startswith(key(found[0]))):
        return found[:1]
    return found


def resolve_path(text: str, folder: Path) -> Path:
    """The file that `text` names. A deck from Windows may have backslashes, and another letter case than the disk."""
    text = unquoted(text).replace("\\", "/")
    if text[1:3] == ":/" and not Path(text).is_absolute():
        raise Mistake(f"{text} names a Windows drive; give the path relative to the file that names it")
    path = folder / text
    try:
        if path.exists():
            return path
        found = Path(path.anchor)
        for part in path.parts[bool(path.anchor) :]:
            if not (found / part).exists() and found.is_dir():
                wanted = part.casefold()
                same = [e.name for e in found.iterdir() if unicodedata.normalize("NFC", e.name).casefold() == wanted]
                part = same[0] if len(same) == 1 else part
            found /= part
        return found if found.exists() else path
    except (OSError, ValueError) as error:
        raise Mistake(f"cannot use the path {text}: {getattr(error, 'strerror', error)}") from None
