"""What identifies a model must follow its values, and not the names in the code."""

from dataclasses import dataclass, fields, replace

import pytest
from helpers import NOTCH, model_of

from ifsim.machine.digest import digest
from ifsim.materials.damage import ScalarDamage
from ifsim.model.identity import fingerprints, recipe_identity
from ifsim.model.networks import Recipe


def test_a_renamed_class_with_another_field_keeps_its_fingerprint():
    @dataclass(frozen=True)
    class Renamed(ScalarDamage):
        added: float = 1.0

    model = model_of(NOTCH)
    (section,) = model.sections
    material = Renamed(**{field.name: getattr(section.material, field.name) for field in fields(ScalarDamage)})
    assert fingerprints(replace(model, sections=(replace(section, material=material),))) == fingerprints(model)


def test_an_object_is_never_hashed_by_its_names():
    with pytest.raises(TypeError, match="spelt out"):
        digest(Recipe())


@pytest.mark.parametrize("name", [field.name for field in fields(Recipe) if field.name != "device"])
def test_every_setting_of_a_recipe_counts(name):
    assert recipe_identity(replace(Recipe(), **{name: "other"})) != recipe_identity(Recipe())
