"""The generated parts of the manual say what the code does."""

from reference_pages import pages, sections

from tocsin.formats.site.schema.descriptions import DESCRIPTIONS


def test_every_key_has_a_description():
    every = sections()
    keys = {(name, key): schema for name in every for key, schema in every[name].items()}
    assert len(keys) > 150
    assert [key for key, schema in keys.items() if not schema.get("description")] == []
    assert {(name, key) for name in DESCRIPTIONS for key in DESCRIPTIONS[name]} <= keys.keys()


def test_the_pages_are_current():
    for page, text in pages():
        assert page.read_text("utf-8") == text, "run: make reference"
