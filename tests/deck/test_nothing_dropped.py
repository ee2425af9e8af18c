"""Each keyword, parameter and data field acts, or is declared unable to change the answer, or gets a warning.

The tests go through the schemas. A new keyword must stand in one of the `SAMPLES`, where all that it has can act.
"""

import re
import shutil
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, FAULTS, PLATE, edited, needs_gmsh, run, write

from ifsim.deck.build import read_deck
from ifsim.deck.keywords import KEYWORDS, VOCABULARY
from ifsim.deck.language.kinds import Choice, Flag, Number, is_number
from ifsim.deck.language.text import key
from ifsim.errors import DeckError

SAMPLES = [path.read_text() for path in sorted((DATA / "samples").glob("*.inp"))]
SAMPLES = [sample for sample in SAMPLES if ".geo" not in sample or not needs_gmsh.args[0]]
PARAMETERS = [
    pytest.param(k, o, marks=[needs_gmsh] * ("Gmsh" in o.help)) for k in KEYWORDS for o in k.options if not o.inert
]
FIELDS = [(k, o) for k in KEYWORDS for o in k.fields if not o.inert]
# These choose the form of the data lines, so another value is refused with the same lines.
FORMS = {
    *(("Elastic", "type"), ("Initial Conditions", "type"), ("Damage Evolution", "type"), ("Spring", "nonlinear")),
    *(("Model Change", "remove"), ("Model Change", "type"), ("Transform", "type"), ("Shell Section", "composite")),
}
IDLE = [(k, idle, name) for k in KEYWORDS for idle in k.idle for name in idle.names]


def label(value):
    return getattr(value, "name", value if isinstance(value, str) else "")


@pytest.fixture(autouse=True)
def files(scratch_folder):
    shutil.copytree(DATA / "samples" / "files", ".", dirs_exist_ok=True)


def plain(value):
    """All that a value holds, in a form that can be compared."""
    if is_dataclass(value):
        return type(value).__name__, [plain(getattr(value, field.name)) for field in fields(value)]
    if isinstance(value, dict):
        return plain(list(value.items()))
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    assert value is None or isinstance(value, str | int | float | Path | Enum | np.generic), type(value)
    return value


def outcome(lines):
    """What the deck comes to, and its warnings. None if it is refused."""
    return outcome_of_text("\n".join(lines))


@cache
def outcome_of_text(text):
    try:
        deck = read_deck(write(text), {})
    except DeckError:
        return None
    return plain([deck.model, deck.network, deck.study, deck.reference, deck.fit, deck.safety]), deck.warnings


def uses(keyword):
    """The lines of each sample with the number of one that has this keyword."""
    for sample in SAMPLES:
        lines = sample.splitlines()
        for number, line in enumerate(lines):
            if re.match(r"\*\w", line) and VOCABULARY.find(line[1:].split(",")[0]) is keyword:
                yield lines, number


def others(option, given):
    """Values to try in place of the one that is `given`. None leaves it out."""
    if isinstance(option.kind, Flag):
        return ["yes", "no"]
    if isinstance(option.kind, Choice):
        return list(option.kind.options)
    if isinstance(option.kind, Number):
        near = float(given) if is_number(given) else option.default or 1
        return [f"{value:.9g}" for value in (near * 0.99, near * 1.01, near + 1, near - 1, 0.1, 7)]
    return [None, "Other", "other.inp"]


def is_noticed(option, changes):
    """Whether the deck, or a warning that names the option, tells one of these (lines, changed lines) apart.

    A name that must be defined is also noticed if another one is refused.
    """
    for lines, changed in changes:
        before, after = outcome(lines), outcome(changed)
        assert before is not None, lines[1]
        if after is None:
            if not isinstance(option.kind, Number | Choice):
                return True
        elif after[0] != before[0] or any(option.name in text for text in set(after[1]) ^ set(before[1])):
            return True
    return False


def replaced(lines, number, parts):
    return [*lines[:number], ", ".join(parts), *lines[number + 1 :]]


def with_other_parameter(keyword, option):
    for lines, number in uses(keyword):
        head, *entries = (entry.strip() for entry in re.findall(r'(?:"[^"]*"|[^,])+', lines[number]))
        given = next((e.partition("=")[2] for e in entries if key(e.partition("=")[0]) == key(option.name)), "")
        rest = [entry for entry in entries if key(entry.partition("=")[0]) != key(option.name)]
        for value in others(option, given):
            yield lines, replaced(lines, number, [head, *rest, *[f"{option.name}={value}"] * (value is not None)])


def with_other_field(keyword, option):
    column = keyword.fields.index(option)
    for lines, number in uses(keyword):
        while not lines[number := number + 1].startswith("*"):
            texts = [text.strip() for text in lines[number].split(",")]
            texts += [""] * (column + 1 - len(texts))
            for value in others(option, texts[column]):
                yield lines, replaced(lines, number, [*texts[:column], value or "", *texts[column + 1 :]])


@pytest.mark.parametrize(("keyword", "option"), PARAMETERS, ids=label)
def test_a_parameter_acts(keyword, option):
    if (keyword.name, option.name) in FORMS:
        assert any(outcome(old) and not outcome(new) for old, new in with_other_parameter(keyword, option))
    else:
        assert is_noticed(option, with_other_parameter(keyword, option))


@pytest.mark.parametrize(("keyword", "option"), FIELDS, ids=label)
def test_a_data_field_acts(keyword, option):
    assert is_noticed(option, with_other_field(keyword, option))


@pytest.mark.parametrize("keyword", [keyword for keyword in KEYWORDS if not keyword.no_effect], ids=label)
def test_a_keyword_acts(keyword):
    def without(lines, number):
        end = next((at for at in range(number + 1, len(lines)) if lines[at].startswith("*")), len(lines))
        return lines[:number] + lines[end:]

    assert any(outcome(without(lines, number)) != outcome(lines) for lines, number in uses(keyword))


def test_the_checks_notice_what_is_dropped():
    inert = [(keyword, option) for keyword in KEYWORDS for option in keyword.options if option.inert]
    numbers = [(keyword, option) for keyword, option in inert if isinstance(option.kind, Number | Choice)]
    assert all(option.help for _, option in inert) and len(numbers) > 5
    assert not any(is_noticed(option, with_other_parameter(keyword, option)) for keyword, option in numbers)


def in_setting(idle, text):
    """With all that makes this idle thing matter."""
    if idle.warns == ("Contact",):
        return (
            text
            if "*Contact" in text
            else text + "\n*Step\n*Static\n*Contact\n*Contact Inclusions, all exterior\n*End Step"
        )
    if idle.warns == ("Dynamic",):
        return text + "\n*Step\n*Dynamic\n*End Step"
    return text.replace("\n*Step\n", "\n*Step, nlgeom\n", 1) if idle.warns == ("Step", "nlgeom") else text


def added_warnings(idle, before, after):
    before, after = (outcome([in_setting(idle, text)]) for text in (before, after))
    assert after[0] == before[0] and idle.reason
    return [text for text in after[1] if idle.reason in text and not any(text.endswith(t[10:]) for t in before[1])]


def with_keyword(line, keyword):
    if keyword.name == "Damage Stabilization":
        return next(each for each in SAMPLES if "*Damage Evolution" in each).replace(
            "*Damage Evo", f"{line}\n*Damage Evo"
        )
    return edited(PLATE, "*Step\n", f"{line}\n*Step\n") if keyword.parents else edited(PLATE, "*End", f"{line}\n*End")


@pytest.mark.parametrize(("keyword", "idle", "name"), IDLE, ids=label)
def test_an_idle_parameter_has_a_reason_or_a_warning(keyword, idle, name):
    if keyword.no_effect:
        before, after = (with_keyword(f"*{keyword.name}{more}", keyword) for more in ("", f", {name}"))
    else:
        lines, number = next(uses(keyword))
        before, after = ("\n".join(replaced(lines, number, [lines[number], *more])) for more in ([], [f"{name}=1"]))
    assert [name in text for text in added_warnings(idle, before, after)] == [True] * bool(idle.warns)


@pytest.mark.parametrize("keyword", [keyword for keyword in KEYWORDS if keyword.no_effect], ids=label)
def test_an_idle_keyword_has_a_reason_or_a_warning(keyword):
    warnings = added_warnings(
        keyword.no_effect, *(with_keyword(line, keyword) for line in ("**", f"*{keyword.name}, any=1\n1, 2"))
    )
    assert [f"*{keyword.name} has no effect" in text for text in warnings] == [True] * bool(keyword.no_effect.warns)


@pytest.mark.parametrize("keyword", [keyword for keyword in KEYWORDS if not keyword.no_effect], ids=label)
def test_an_unknown_parameter_is_refused_or_named(keyword):
    lines, number = next(uses(keyword))
    found = outcome(replaced(lines, number, [lines[number], "unheard=1"]))
    assert found is None or any("unheard" in text for text in found[1])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("*Static", "*Static, allsdtol=0.1, continue", "allsdtol, continue of *Static have no effect"),
        ("*Static", "*Static, stabilize=0.1, factor=1", "the value of stabilize has no effect"),
        ("*Static", "*Static, direct, damage increment=0.5", "damage increment of *Static has no effect"),
        ("*Static", "*Dynamic, explicit, direct", "direct of *Dynamic has no effect"),
        ("*Step\n*Static", "*Step, inc=5\n*Dynamic, explicit", "inc of *Step has no effect"),
        ("*Boundary", "*Boundary, fixed", "the value 0.002 has no effect"),
        ("*Boundary", "*Amplitude, name=A\n0, 1\n*Boundary, fixed, amplitude=A", "amplitude of *Boundary has no"),
        (
            "material=Mortar\n2",
            "material=Mortar, controls=C\n2\n*Section Controls, name=C, hourglass=viscous",
            "hourglass=viscous runs as",
        ),
    ],
)
def test_a_parameter_that_cannot_act_beside_another_is_named(old, new, words):
    assert any(words in text for text in read_deck(write(edited(PLATE, "CPS4", "CPS4R", old, new)), {}).warnings)


def test_damping_acts_in_a_quasi_static_step():
    deck = (FAULTS / "damping_dropped.inp").read_text()
    assert run(deck).history["Top.RF3"][-1] == pytest.approx(300 * 1.1)
    assert not run(edited(deck, "*Dynamic, application=QUASI-STATIC", "*Static")).summary["warnings"]
