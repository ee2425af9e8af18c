"""The keyword schemas as text: for `ifsim help`, and as docs/keywords.md through `python -m ifsim.deck.reference`."""

import textwrap
from collections.abc import Sequence

from ifsim.deck.keywords import KEYWORDS, TOPICS, VOCABULARY
from ifsim.deck.language.schema import MODEL, STEP, Keyword, Option
from ifsim.errors import InputError


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(text, 100, initial_indent=indent, subsequent_indent=indent)


def overview() -> str:
    lines = []
    for topic, keywords in TOPICS.items():
        lines += ["", topic]
        lines += [f"  *{k.name:<19}{k.summary.split('. ')[0].rstrip('.')}" for k in keywords]
    idle = ", ".join(f"*{keyword.name}" for keyword in KEYWORDS if keyword.no_effect)
    return "\n".join(
        [*lines, "", _wrapped(f"Accepted with no effect: {idle}"), "", "`ifsim help KEYWORD` explains one."]
    )


def _default(option: Option) -> str:
    if option.required:
        return "required"
    if option.default is None or option.default is False:
        return ""
    return (
        "yes"
        if option.default is True
        else f"{option.default:g}"
        if isinstance(option.default, float)
        else str(option.default)
    )


def _placement(keyword: Keyword) -> str:
    if keyword.parents:
        return f" It follows *{keyword.parents[0]}."
    return " It stands inside a step." if STEP in keyword.levels and MODEL not in keyword.levels else ""


def _remarks(keyword: Keyword) -> list[str]:
    remarks = [f"Data lines: {keyword.data}."] if keyword.data else []
    remarks += [f"{idle.parameters}: a{idle.summary[1:]}" for idle in keyword.idle]
    return remarks + ([f"Refused: {', '.join(keyword.refused)}."] if keyword.refused else [])


def keyword_help(name: str) -> str:
    keyword = VOCABULARY.find(name.lstrip("*"))
    if keyword is None or keyword.lacking:
        raise InputError(VOCABULARY.refusal(name.lstrip("*")))
    lines = [f"*{keyword.name}", _wrapped(keyword.summary + _placement(keyword), "  ")]
    for title, options in (("Parameters", keyword.options), ("Data line", keyword.fields)):
        lines += ["", title] if options else []
        for option in options:
            default = _default(option) if option.required or not _default(option) else f"default {_default(option)}"
            lines.append(f"  {option.name} ({'; '.join(filter(None, [option.kind.description, default]))})")
            lines += [_wrapped(option.help, " " * 6)] if option.help else []
    for remark in _remarks(keyword):
        lines += ["", _wrapped(remark)]
    return "\n".join(lines + (["", "Example", textwrap.indent(keyword.example, "  ")] if keyword.example else []))


def _escaped(text: str) -> str:
    return text.replace("*", "\\*")


def _table(title: str, options: Sequence[Option]) -> list[str]:
    rows = [f"| `{o.name}` | {o.kind.description} | {_default(o)} | {_escaped(o.help)} |" for o in options]
    return ["\n".join([f"| {title} | Value | Default | Meaning |", "|---|---|---|---|", *rows])] if rows else []


def markdown() -> str:
    parts = [
        "# Keyword reference",
        "Generated from the schemas by `python -m ifsim.deck.reference > docs/keywords.md`. "
        "`ifsim help KEYWORD` prints "
        "the same.\n[decks.md](decks.md) has the syntax that all keywords share.",
    ]
    for topic, keywords in TOPICS.items():
        parts.append(f"## {topic}")
        for keyword in keywords:
            parts += [f"### \\*{keyword.name}", _escaped(keyword.summary + _placement(keyword))]
            parts += _table("Parameter", keyword.options) + _table("Data field", keyword.fields)
            parts += map(_escaped, _remarks(keyword))
            parts += [f"```\n{keyword.example}\n```"] if keyword.example else []
    alike: dict[str, list[str]] = {}
    for keyword in (keyword for keyword in KEYWORDS if keyword.no_effect):
        alike.setdefault(" ".join([keyword.summary, *_remarks(keyword)]), []).append(f"*{keyword.name}")
    idle = [_escaped(f"| {', '.join(names)} | {text} |") for text, names in alike.items()]
    return "\n\n".join([*parts, "## Keywords with no effect", "\n".join(["| Keyword | |", "|---|---|", *idle])]) + "\n"


if __name__ == "__main__":
    print(markdown(), end="")
