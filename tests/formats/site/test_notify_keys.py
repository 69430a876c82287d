"""The keys `notify` and `heartbeat`, and where their secrets may and may not go."""

import pytest

import tocsin
from tocsin.live.config.secrets import Secrets

BASE = "links: [[a, b]]\ninputs: {water: [a]}\n"
SITE = f"""{BASE}
notify:
  - {{ntfy: "https://ntfy.sh/${{TOCSIN_TOPIC}}", events: water}}
  - {{webhook: "http://192.0.2.7/s3cret", token: s3cret}}
heartbeat: "https://192.0.2.7/s3cret/${{TOCSIN_TOPIC}}"
"""


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setenv("TOCSIN_TOPIC", "s3cret_topic")
    (tmp_path / "site.yaml").write_text(SITE)
    return tocsin.load(tmp_path / "site.yaml")


def test_secrets_are_only_with_the_keys(site, tmp_path, cli):
    out = tmp_path / "out"
    tocsin.provision(site, out)
    for name in "plan.json", "plan.npz":
        tocsin.save(tocsin.plan(site), out / name)
    tocsin.report(site, out / "report.html")
    holders = {f.name for f in out.rglob("*") if f.is_file() and b"s3cret" in f.read_bytes()}
    assert holders == {"keys.json"}
    assert "s3cret" not in repr(site.notify) + cli("plan", "site.yaml", "--json").out
    assert Secrets.read(out / "a").destinations["ntfy"].url == "https://ntfy.sh/s3cret_topic"
    with pytest.raises(tocsin.InputError, match="TOCSIN_NOTIFY_2 is not set; a plan file holds no"):
        tocsin.provision(tocsin.load(out / "plan.json"), tmp_path / "other")


def test_a_saved_site_keeps_both_keys(site, tmp_path):
    tocsin.save(site, tmp_path / "again.yaml")
    again = tocsin.load(tmp_path / "again.yaml")
    assert (again.notify, again.heartbeat) == (site.notify, site.heartbeat)


def test_a_variable_is_needed_only_the_first_time(site, tmp_path, monkeypatch):
    tocsin.provision(site, tmp_path / "out")
    monkeypatch.delenv("TOCSIN_TOPIC")
    folders = tocsin.provision(site, tmp_path / "out", new_keys=True)
    assert Secrets.read(folders["b"]).destinations["ntfy"].url.endswith("/s3cret_topic")
    with pytest.raises(tocsin.InputError, match="ntfy: the variable TOCSIN_TOPIC is not set"):
        tocsin.provision(site, tmp_path / "new")
    monkeypatch.setenv("TOCSIN_TOPIC", "two s3cret words")
    with pytest.raises(tocsin.InputError, match=r"^ntfy: the URL must end in a topic"):
        tocsin.provision(site, tmp_path / "new")
    assert not (tmp_path / "new").exists()


def test_provision_warns_if_no_decision_is_sent(cli, tmp_path):
    (tmp_path / "s.yaml").write_text(BASE + "notify: {webhook: 'http://192.0.2.7'}")
    assert "Warning: no decision is sent" in cli("provision", "s.yaml", "-o", "out").out


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("notify: https://ntfy.sh/s3cret", 'such as {ntfy: "URL"}'),
        ("notify: [{ntfy:https://ntfy.sh/s3cret}]", 'such as {ntfy: "URL"}'),
        ("notify: {ntfy: https://ntfy.sh/${s3cret}}", "in double quotes"),
        ("notify: {ntfy: s3cret}", "expected a whole URL"),
        ("notify: {ntfy: 'https://ntfy.sh/$s3cret'}", "must end in a topic"),
        ("notify: {webhook: 'http://h/${s3cret'}", "write a variable as"),
        ("notify: {webhook: 'http://h:s3cret/'}", "host or port"),
        ("notify: {webhook: 'file:///s3cret'}", "expected a whole URL"),
        ("notify: {webhook: 'http://h', token: 's3cret\n\n  x'}", "one word"),
        ("notify: {ntfy: 'http://h/s3cret', webhook: 'http://h'}", "not ntfy and webhook"),
        ("notify: {ntfy: 'http://h/s3cret', events: [watr]}", "did you mean 'water'"),
        ("notify: {ntfy: 'http://h/s3cret', events: [armed]}", "needs a panel"),
        ("notify: {ntfy: 'http://h/s3cret', events: []}", "names no event"),
        ("heartbeat: {ntfy: 'https://ntfy.sh/s3cret', every: 60}", "900 or more"),
        ("heartbeat: {url: 'http://h/s3cret', every: 0}", "every is 0"),
    ],
)
def test_a_slip_is_named_and_no_secret_is(tmp_path, keys, cause):
    (tmp_path / "s.yaml").write_text(BASE + keys)
    with pytest.raises(tocsin.InputError) as error:
        tocsin.load(tmp_path / "s.yaml")
    assert cause in str(error.value) and "s3cret" not in str(error.value) and error.value.line == 3


def test_keepers_are_chosen_and_advice_is_saved_whatever_the_events(cli, tmp_path):
    (tmp_path / "s.yaml").write_text(
        """
        gamma: 1
        links: [[a, b], [b, c], [c, a], [c, d]]
        inputs: {water: [a, b, c]}
        decisions: {leak: water}
        panel: {modes: {away: {instant: water}}}
        notify: {webhook: "http://127.0.0.1/${HOOK}", events: [leak, armed]}
        heartbeat: http://127.0.0.1/
        """
    )
    cli("advise", "s.yaml", "-o", "better.yaml")
    before, after = (tocsin.load(tmp_path / name) for name in ("s.yaml", "better.yaml"))
    assert len(after.links) > len(before.links)
    assert (after.notify, after.heartbeat) == (before.notify, before.heartbeat)
