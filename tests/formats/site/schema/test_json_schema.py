"""The schema takes every site that the project shows, and objects to slips."""

import json
import re
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft7Validator

from tocsin.errors import InputError
from tocsin.formats.site.schema.json_schema import site_schema
from tocsin.formats.text.fields import Section, checked

ROOT = Path(__file__).parents[4]


class Loader(yaml.SafeLoader):
    """As in editors, which read YAML 1.2: every key is text, `on` and `off` among them."""

    def construct_mapping(self, node, deep=False):
        self.flatten_mapping(node)
        return {key.value: self.construct_object(value, True) for key, value in node.value}


def objections(text):
    errors = Draft7Validator(site_schema()).iter_errors(yaml.load(text, Loader))
    return [error.message for error in errors]


def test_the_published_schema_is_current_and_valid():
    Draft7Validator.check_schema(site_schema())
    published = json.loads((ROOT / "docs" / "site.schema.json").read_text())
    assert published == site_schema(), "run: tocsin schema -o docs/site.schema.json"


@pytest.mark.slow
def test_it_takes_every_site_of_the_manual_and_the_samples():
    pages = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    sites = re.findall(r"^```yaml\n(# [\w-]+\.yaml\n.*?)^```$", pages, re.M | re.S)
    files = [*ROOT.glob("tests/**/site.yaml"), *ROOT.glob("tests/samples/*.yaml")]
    sites += [file.read_text() for file in files]
    assert len(sites) > 25
    assert {text: found for text in sites if (found := objections(text))} == {}


@pytest.mark.parametrize(
    "slip",
    [
        "gama: 1",
        "gamma: many",
        "agents: {a: {at: [1, 2, 3]}}",
        "agents: {a: {sensors: {u: {gpoi: 4}}}}",
        "links: [[a, b, c]]",
        "inputs: {u: {need: 2}}",
        "panel: {modes: {away: {exit_dealy: 3}}}",
    ],
)
def test_it_objects_to_a_slip(slip):
    assert objections(slip)


def sections(base=Section):
    return [one for child in base.__subclasses__() for one in (child, *sections(child))]


def test_an_unknown_key_is_answered_with_every_allowed_one():
    of_a_site = [one for one in sections() if "schema" in one.__module__]
    assert len(of_a_site) > 15
    for section in of_a_site:
        with pytest.raises(InputError) as refusal:
            checked(section, {"§§§": 1})
        assert set(section.model_fields) <= set(re.findall(r"\w+", str(refusal.value)))
