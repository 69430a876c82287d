import pytest

import tocsin
from tocsin.view.live_page import live_pages, page_values
from tocsin.view.pages import render


@pytest.mark.parametrize("name", ["a1", "Küche \"1\" </script> & \\ 'x'"])
def test_a_name_is_filled_in_as_the_template_would(name):
    site = tocsin.Site.from_matrices([[0, 1], [1, 0]], [[1], [0]])
    shared = page_values(site) | {"controls": False}
    assert live_pages(tocsin.plan(site))(name) == render(
        "live/live.html", "live", agent=name, **shared
    )
