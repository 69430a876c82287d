"""Many inputs with the same promise take one line."""

from pathlib import Path


def test_inputs_that_are_alike_share_a_line(cli):
    inputs = "".join(f"  u{n}: {{seen_by: [a, b], need: 2, hold: 9}}\n" for n in range(12))
    door = "  door: {seen_by: [a], need: 1}\n"
    Path("site.yaml").write_text(f"links: [[a, b]]\ninputs:\n{inputs}{door}")
    said = cli("plan", "site.yaml").out
    assert "u9 and 2 more are each true when 2 of 2 sensors trip within 9 s.\n" in said
    assert "\ndoor has only one sensor," in said and said.count("true when") == 1
    assert "u10 and u11 are each true" in cli("plan", "site.yaml", "--full").out
