"""Take the manual's pictures of the live page and the report: `make screenshots`."""

import io
import re
import shutil
import subprocess
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

import phone_site
from browser import PHONE, chromium, offline, visit
from PIL import Image
from playwright.sync_api import expect
from up_site import launched

import tocsin
from tocsin.showcase.house import CODE
from tocsin.showcase.tour import show_replay

DOCS = Path(__file__).parent.parent / "docs"
EXAMPLES = files("tocsin.examples")
WINDOW = {"width": 1280, "height": 900}


def save(page, name, last):
    """The page down to the end of the element `last`, in few colours to keep the file small."""
    page.mouse.move(0, 0)
    bottom = page.locator(last).first.evaluate("e => e.getBoundingClientRect().bottom + scrollY")
    clip = {"x": 0, "y": 0, "width": WINDOW["width"], "height": bottom + 10}
    write(Image.open(io.BytesIO(page.screenshot(full_page=True, clip=clip))).convert("RGB"), name)


def write(picture, name):
    picture.quantize(256, Image.Quantize.MEDIANCUT, kmeans=1).save(DOCS / name, optimize=True)
    print(f"docs/{name}: {(DOCS / name).stat().st_size // 1000} kB")


def live_page(browser):
    """The demo, with one node dead and the siren sounding."""
    with (
        launched("demo", "--live", agents=4) as (address, *_),
        visit(browser, address, WINDOW, locale="en-GB") as (page, _),
    ):
        expect(page.locator("#summary")).to_contain_text("0 unknown", timeout=60_000)
        page.get_by_label("Code").fill(CODE)
        for button, part, words in (
            ("Arm away", "#state", "Armed away"),
            ("Kill hall", "#panel-trouble", "hall is silent"),
            ("quiet, at stairs", "#nodes", "tripped"),
            ("motion: ○ quiet, at kitchen", "#state", "The siren is sounding"),
        ):
            page.get_by_role("button", name=button).click()
            expect(page.locator(part)).to_contain_text(words, timeout=60_000)
        save(page, "live-page.png", "#drawn")


def keypad(browser, scratch):
    """A phone's keypad in three states, side by side."""
    strip = Image.new("RGB", (3 * PHONE["width"] + 40, 760), "white")
    with (
        phone_site.house(scratch / "house") as net,
        visit(browser, net.invite("the tablet"), PHONE | {"height": 760}, locale="en-GB") as opened,
    ):
        page = opened.page
        for place, word in enumerate(["Disarmed", "Armed", "Entry"]):
            if word == "Armed":
                page.get_by_label("Code", exact=True).fill(phone_site.CODE)
                page.get_by_role("button", name="Arm away").click()
            if word == "Entry":
                page.emulate_media(color_scheme="dark")
                net.set(front_door=True)
            expect(page.locator("#word")).to_have_text(word, timeout=20_000)
            expect(page.locator("#answer")).to_be_empty()
            strip.paste(
                Image.open(io.BytesIO(page.screenshot())), (place * (PHONE["width"] + 20), 0)
            )
    write(strip, "keypad.png")


def report(browser, scratch):
    """The museum, once both rules have run their course with one faulty sensor."""
    path = scratch / "report.html"
    command = [sys.executable, "-m", "tocsin", "report", str(EXAMPLES / "museum.yaml"), "-o", path]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    with offline(browser, path, WINDOW) as page:
        page.select_option("#agent", label="entrance")
        page.get_by_role("button", name="Break or mend").click()
        page.locator("#round").press("End")
        page.locator("#round").blur()
        expect(page.locator(".rule .node[data-state=wrong]").first).to_be_visible()
        save(page, "report.png", ".rule")


def drill(browser, scratch):
    """The silent failures of the demo house, and their fixes."""
    path = scratch / "drill.html"
    command = [sys.executable, "-m", "tocsin", "drill", str(EXAMPLES / "house.yaml"), "-o", path]
    subprocess.run(command, check=False, stdout=subprocess.DEVNULL)  # 1, for a silent failure
    with offline(browser, path, WINDOW | {"width": 940}) as page:
        box = page.locator("#drill").bounding_box()
        fixes = page.get_by_role("list", name="Fixes").bounding_box()
        top, bottom = box["y"] - 12, fixes["y"] + fixes["height"] + 10
        clip = {"x": box["x"] - 12, "y": top, "width": box["width"] + 24, "height": bottom - top}
        shot = page.screenshot(full_page=True, clip=clip)
    write(Image.open(io.BytesIO(shot)).convert("RGB"), "drill.png")


def flat(scratch):
    """The flat of floors.md as it was read, and with its sensors placed."""
    shutil.copy(DOCS / "flat.svg", scratch)
    for arguments in (
        "init --floor flat.svg --width 10 -o flat.yaml",
        "report flat.yaml --overlay -o flat-overlay.png",
        "place flat.yaml -o placed.yaml",
        "report placed.yaml -o flat-placed.png",
    ):
        command = [sys.executable, "-m", "tocsin", *arguments.split()]
        subprocess.run(command, check=True, cwd=scratch, stdout=subprocess.DEVNULL)
    for name in ("flat-overlay.png", "flat-placed.png"):
        picture = Image.open(scratch / name).convert("RGB")
        picture.thumbnail((760, 760), Image.Resampling.LANCZOS)
        write(picture, name)


def replay(browser, scratch):
    """The demo's replay of its synthetic week."""
    show_replay(scratch)
    with offline(browser, scratch / "replay.html", WINDOW) as page:
        save(page, "replay.png", "#timeline")


def barn(scratch):
    """The route of the site that networks.md describes."""
    site = re.search(r"# barn\.yaml\n[^`]*", (DOCS / "networks.md").read_text())[0]
    (scratch / "barn.yaml").write_text(site)
    tocsin.report(tocsin.load(scratch / "barn.yaml"), scratch / "barn.png", input="smoke")
    write(Image.open(scratch / "barn.png").convert("RGB"), "barn.png")


if __name__ == "__main__":
    with chromium(shutil.which("chromium")) as running, tempfile.TemporaryDirectory() as folder:
        barn(Path(folder))
        keypad(running, Path(folder))
        live_page(running)
        report(running, Path(folder))
        drill(running, Path(folder))
        replay(running, Path(folder))
        flat(Path(folder))
