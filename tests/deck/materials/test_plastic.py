"""What *Plastic accepts, and what it says of the rest."""

import pytest
from helpers import PLATE, edited, error_of, model_of, run, write

from ifsim.deck.build import read_deck
from ifsim.model.identity import fingerprints


def with_plastic(lines):
    return edited(PLATE, "30000, 0.2\n", f"30000, 0.2\n*Plastic{lines}\n")


@pytest.mark.parametrize(
    ("lines", "line", "words"),
    [
        ("", 24, "needs a data line"),
        ("\n0, 0", 25, "yield stress: must be above 0"),
        ("\n30, 0.001", 25, "the first plastic strain must be 0"),
        ("\n30,5, 0", 25, "a decimal comma?"),
        ("\n30, 0\n40, 0,1", 26, "a decimal comma?"),
        ("\n30, 0\n40, 0.1\n50, 0.1", 27, "must rise"),
        ("\n30, 0, 20\n20, 0, 300", 26, "one temperature only"),
        ("\n30, 0\n10, 1e-4", 26, "steeper than E"),
        (", hardening=kinematic\n30, 0\n40, 0.1\n45, 0.2", 27, "two lines"),
        (", hardening=kinematic\n30, 0\n20, 0.1", 26, "cannot fall"),
        (", hardening=combined\n30, 0", 24, "not supported"),
        (", rate=0.1\n30, 0", 24, "would change the answer"),
        ("\n30, 0\n*Damage, law=linear, threshold=1e-4, failure=1e-3", 26, "*Damage and *Plastic cannot be in one"),
    ],
)
def test_a_mistake_names_its_line(lines, line, words):
    message = error_of(with_plastic(lines))
    assert f"job.inp:{line}: " in message and words in message and message.count("job.inp:") == 1


@pytest.mark.parametrize(
    "lines", ["\n30.,0.\n40.,0.1", "\n30\n40, 0.1,", "\n30, 0, 20\n40, 0.1, 20", ", scale stress=10\n3, 0\n4, 0.1"]
)
def test_the_same_table_in_other_words(lines):
    assert fingerprints(model_of(with_plastic(lines))) == fingerprints(model_of(with_plastic("\n30, 0\n40, 0.1")))


def test_softening_and_locking_get_warnings():
    deck = edited(
        with_plastic("\n30, 0\n20, 0.1"), "CPS4", "CPE3", "1, 1, 2, 5, 4\n2, 2, 3, 6, 5", "1, 1, 3, 6\n2, 1, 6, 4"
    )
    warnings = " ".join(read_deck(write(deck), {}).warnings)
    assert "depends on the mesh" in warnings and "triangle locks" in warnings


def test_plastic_outputs_are_only_in_plastic_models():
    assert "PEEQ" in run(with_plastic("\n30"), "plastic").frame().point_data
    elastic = run(PLATE)
    assert not {"PEEQ", "PE"} & set(elastic.frame().point_data) and "max_plastic_strain" not in elastic.history
