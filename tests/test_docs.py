"""Run the examples of the README and the manual, page by page, in a scratch folder.

A block whose first line is `# NAME.EXT` is a file. A `python` block is run. In a `console` block
each `$ tocsin` line is run, and must print what follows it, with `...` standing for anything.
With TOCSIN_REWRITE_DOCS=1, outputs that differ are written into the page instead.
"""

import doctest
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import tocsin

ROOT = Path(__file__).parent.parent
PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    ROOT / "CHANGELOG.md",
    *sorted((ROOT / "docs").glob("*.md")),
]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.M | re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_do_what_the_page_says(page, cli, capsys, monkeypatch):
    monkeypatch.setenv("TOCSIN_TOPIC", "topic")
    blocks = BLOCK.findall(page.read_text())
    files = {m[1]: body for _, body in blocks if (m := re.match(r"# ([\w-]+\.\w+)\n", body))}
    for name, body in files.items():
        Path(name).write_text(body)
    for name in files:
        if name.endswith(".yaml"):
            tocsin.load(name)
    scope = {}
    for language, body in blocks:
        if language == "python":
            exec(compile(body, page.name, "exec"), scope)
            capsys.readouterr()
        elif language == "console":
            for command, expected in re.findall(r"^\$ tocsin (.*)\n((?:(?!\$ ).*\n)*)", body, re.M):
                result = cli(*shlex.split(command, comments=True))
                printed = result.out + result.err
                if not doctest.OutputChecker().check_output(expected, printed, doctest.ELLIPSIS):
                    assert os.environ.get("TOCSIN_REWRITE_DOCS"), f"{command}\n{printed}"
                    old, new = (f"$ tocsin {command}\n{text}" for text in (expected, printed))
                    page.write_text(page.read_text().replace(old, new, 1))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text())
    ):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


def test_the_manual_names_every_public_name():
    text = "".join((ROOT / "docs" / page).read_text() for page in ("library.md", "library.md"))
    assert [name for name in tocsin.__all__ if not re.search(f"`{name}[`(]", text)] == []
    assert all(getattr(tocsin, name).__doc__ for name in tocsin.__all__)


def test_the_manual_builds_and_loads_nothing_from_other_hosts(tmp_path):
    pytest.importorskip("mkdocs")
    site = tmp_path / "manual"
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", site]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert built.returncode == 0, built.stderr
    html = "".join(page.read_text() for page in site.glob("*.html"))
    loaded = re.findall(r'<(?:script|link|img)\b[^>]*\b(?:src|href)="([^"]*)"', html)
    assert loaded
    assert [address for address in loaded if "//" in address] == []


def test_the_manual_is_short_and_pictured():
    pages = [page.read_text() for page in PAGES if page.parent.name == "docs"]
    assert len(pages) <= 30
    assert len("\n".join([*pages, PAGES[0].read_text()]).split()) <= 30_000
    shown = {name for page in pages for name in re.findall(r"!\[[^\]]+\]\(([^)]+)\)", page)}
    assert len(shown) >= 12
    assert shown == {file.name for file in (ROOT / "docs").glob("*.[ps][nv]g")}


def test_no_page_repeats_fifteen_words_of_another():
    first, repeats = {}, {}
    for page in PAGES:
        prose = re.sub(r"\]\([^)]*\)", "", BLOCK.sub("", page.read_text()))
        words = re.findall(r"\w+", prose.lower())
        for start in range(len(words) - 14):
            run = " ".join(words[start : start + 15])
            if first.setdefault(run, page.name) != page.name:
                repeats.setdefault((first[run], page.name), run)
    assert repeats == {}


def test_no_heading_begins_with_a_digit_since_that_stops_the_scripts_of_the_theme():
    pages = (BLOCK.sub("", page.read_text()) for page in (ROOT / "docs").glob("*.md"))
    assert [title for text in pages for title in re.findall(r"^#+ \d.*", text, re.M)] == []
