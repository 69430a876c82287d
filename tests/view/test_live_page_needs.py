"""The live page of an agent that `needed_by` leaves with no decision."""

import pytest
from browser import visit
from live_site import network
from playwright.sync_api import expect

SITE = "links: [[pir, siren]]\ninputs: {hall: [pir]}\nneeded_by: [siren]"


@pytest.mark.slow
def test_it_does_not_pass_for_an_all_clear(browser, tmp_path):
    with network(SITE, tmp_path) as net:
        net.sense("hall", True)
        for name, words in ("siren", "▲ Yes: hall"), ("pir", "This agent makes no decision"):
            with visit(browser, "{url}/?token={read_token}".format(**net.roster[name])) as (
                page,
                _,
            ):
                expect(page.locator("#summary b")).to_have_text(words)
