"""What a user is told about the tables of concrete."""

import pytest
from helpers import BRITTLE, C30, concrete_block, edited, error_of, model_of, write

from ifsim.deck.build import read_deck

DAMAGE = "*Concrete Compression Damage\n0, 0\n0.2, 0.001\n0.9, 0.01\n"


def deck(material, **options):
    return concrete_block("C3D8", ["*Static"], material, **options)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        (
            "15, 0\n",
            "15, 0.0005\n",
            "15, 0.0005",
            "row 1 of *Concrete Compression Hardening: the first inelastic strain must be 0",
        ),
        ("30, 0.001", "-30, 0.001", "-30, 0.001", "row 2 of *Concrete Compression Hardening: the stress is negative"),
        (
            "3, 0.01\n",
            "3, 0.001\n",
            "3, 0.001",
            "row 3 of *Concrete Compression Hardening: the inelastic strain must rise",
        ),
        ("0.9, 0.01", "1, 0.01", "1, 0.01", "row 3 of *Concrete Compression Damage: the damage must be below 1"),
        ("0.9, 0.01", "0.1, 0.01", "0.1, 0.01", "the damage cannot fall"),
        (
            "0.2, 0.001",
            "0.6, 0.001",
            "0.6, 0.001",
            "the plastic strain is -0.0005, so it is negative. "
            "With the stress 30 there, the damage can be at most 0.5,",
        ),
        ("0.9, 0.01", "0.9897, 0.01", "0.9897, 0.01", "so it falls from 0.00075"),
        ("3, 0.1\n", "3, 0.1\n1, 0.2\n", "1, 0.2", "type=gfi takes one line"),
        ("35\n", "35, 0.1, 0.9\n", "35, 0.1, 0.9", "fb0/fc0 must be at least 1"),
        ("35\n", "95\n", "95", "dilation angle"),
        (
            "*Concrete Tension Stiffening, type=gfi\n3, 0.1\n",
            "",
            "*Concrete Damaged Plasticity",
            "needs *Concrete Tension Stiffening",
        ),
        ("35\n", "35\n*Plastic\n1, 0\n", "*Plastic", "cannot be in one material"),
    ],
)
def test_an_impossible_table_is_refused_with_its_row(old, new, line, words):
    text = deck(edited(BRITTLE + DAMAGE, old, new))
    message = error_of(text)
    assert words in message and f"job.inp:{text.splitlines().index(line) + 1}:" in message


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("35\n", "2\n", "a dilation angle of 2 degrees is implausible"),
        ("35\n", "35, 0.66, 1.16, 0.1\n", "so ifsim takes Kc = 2/3; it may be swapped with the eccentricity"),
        ("35\n", "35, 0.66, 1.16, 0.1\n", "an eccentricity of 0.66 is implausible"),
        ("3, 0.1\n", "0.003, 0.1\n", "the tensile strength is 0.0001 of the compressive one"),
        ("35\n", "35, 0, 0, 0, 0.005\n", "the viscosity of M is 0.005 of this step's period"),
        ("35\n", "35\n*Concrete Failure\n0.01, 0.1, 0.9, 0.9\n", "ifsim deletes no elements"),
        ("3, 0.1\n", "3, 0.0001\n", "snap back as they crack"),
        ("3, 0.1\n", "3, 0.1\n*Concrete Tension Damage, type=displacement\n0, 0\n0.95, 0.02\n", "will lock"),
    ],
)
def test_a_doubtful_value_gets_a_warning(old, new, words):
    assert read_deck(write(deck(BRITTLE)), {}).warnings == []
    assert any(words in warning for warning in read_deck(write(deck(edited(BRITTLE, old, new))), {}).warnings)


def test_the_log_gives_the_fracture_energy_of_a_table_in_strain():
    table = edited(BRITTLE, ", type=gfi\n3, 0.1", "\n3, 0\n0, 0.002")
    notes = read_deck(write(deck(table, size=40, edge=80)), {}).notes
    assert any(note.endswith("implies a fracture energy of 0.12") for note in notes)


def test_tables_may_stand_in_any_order_and_take_the_defaults():
    head, *tables = C30.split("*Concrete")[1:]
    shuffled = "".join(f"*Concrete{part}" for part in (*tables[::-1], head))
    assert model_of(deck(shuffled)).materials == model_of(deck(C30)).materials
    spelt = edited(BRITTLE, "35\n", f"35, 0.1, 1.16, {2 / 3}, 0\n")
    assert model_of(deck(spelt)).materials == model_of(deck(BRITTLE)).materials
