from pathlib import Path

import pytest

from tocsin.errors import InputError
from tocsin.formats import load


@pytest.fixture(scope="session")
def samples():
    return Path(__file__).parents[1] / "samples"


@pytest.fixture
def put(tmp_path):
    """Write a scratch file from text or bytes, and give its path."""

    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def site_of(put):
    return lambda content, name="site.yaml": load(put(name, content))


@pytest.fixture
def refusal(site_of):
    """The error with which a file is refused."""

    def refuse(content, name="site.yaml"):
        with pytest.raises(InputError) as caught:
            site_of(content, name)
        return caught.value

    return refuse


@pytest.fixture(scope="session")
def arcs():
    """A site's links as a set of 'sender>receiver'."""
    return lambda site: {">".join(site.named(pair)) for pair in site.links.pairs()}
