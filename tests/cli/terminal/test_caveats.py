"""What `plan` and `verify` say of a site that is sound and yet cannot do its job."""

from pathlib import Path

import pytest

PAIR = "links: [[a, b]]\n"
TWO = PAIR + "inputs: {door: [a], hall: [b], cellar: []}\ndecisions:\n  alarm: "


@pytest.mark.parametrize("command", ["plan", "verify"])
@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (TWO + "atleast(3, door, hall)", "alarm can never be true"),
        (TWO + "door and hall and not (door or hall)", "alarm can never be true"),
        (TWO + "door or not door", "alarm can never be false"),
        (TWO + "door and cellar", "alarm can never be true, since no agent sees cellar"),
        (PAIR, "the site has no inputs"),
        ("agents: [a, b]\ninputs: {x: [a]}\ndecisions: {j: lost(x)}", "lost(x) will be true at b"),
        (TWO + "door and not lost(hall)", None),
    ],
)
def test_a_decision_that_cannot_change_is_warned_of(cli, command, text, warning):
    Path("site.yaml").write_text(text)
    said = cli(command, "site.yaml").out
    assert f"Warning: {warning}" in said if warning else "Warning" not in said


def test_unread_sensors_point_to_need_and_need_says_what_it_risks(cli):
    site = (
        "gamma: 1\nlinks: [[a, s], [b, s], [c, s], [d, s]]\ninputs:\n  hall: {seen_by: [a, b, c, d]"
    )
    Path("site.yaml").write_text(site + "}")
    assert "do not read every sensor of hall" in cli("plan", "site.yaml").out
    Path("site.yaml").write_text(site + ", need: 1}")
    for command in "plan", "verify":
        said = cli(command, "site.yaml").out
        assert "hall is true when 1 of 4 sensors trips. 1 faulty sensor can raise a false" in said
        assert "Warning" not in said
    Path("site.yaml").write_text(site + ", need: 5}")
    assert "site.yaml:4: 'hall' needs 5 of its 4 sensors" in cli("plan", "site.yaml").err
