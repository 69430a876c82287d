"""Floors from pictures, which are drawn here in several styles."""

import io
import os
from pathlib import Path

import numpy as np
import pytest
import shapely
from PIL import Image, ImageDraw, ImageFont, ImageOps

import tocsin

#: An L-shaped house of three rooms, in metres on a page of 20 by 16.
HOUSE = shapely.Polygon([(4, 3), (16, 3), (16, 8), (11, 8), (11, 12), (4, 12)])
PARTITIONS = [(4, 7.94, 11, 8.06), (9.94, 3, 10.06, 8)]
DOORWAYS = [(6, 7.8, 6.9, 8.2), (9.8, 5, 10.2, 5.9)]
#: Windows, two of them beside one corner, and the front door.
GAPS = [(5, 3, 8, 3.3), (13, 3, 15.3, 3.3), (15.7, 3.7, 16, 6), (6, 11.7, 8, 12), (4, 5, 4.3, 6)]
ROOMS = HOUSE.buffer(-0.3, join_style="mitre")


def boxes(corners):
    return shapely.union_all([shapely.box(*box) for box in corners])


FLOOR = ROOMS - (boxes(PARTITIONS) - boxes(DOORWAYS))


def drawn(scale=0.02, wall="black", room="white", paper="white", **style):
    fine = scale / 2
    image = Image.new("RGB", (round(20 / fine), round(16 / fine)), paper)
    pen, line = ImageDraw.Draw(image), "white" if paper == "navy" else "black"

    def at(geometry):
        return [(x / fine, (16 - y) / fine) for x, y in shapely.get_coordinates(geometry)]

    pen.polygon(at(HOUSE), room)
    walls = (HOUSE - ROOMS | boxes(PARTITIONS)) - boxes(GAPS + style.get("doorways", DOORWAYS))
    thin = max(2, round(0.02 / fine))
    for piece in shapely.get_parts(walls):
        pen.polygon(at(piece), wall, line)
    if "partition" in style:
        for piece in shapely.get_parts(walls & ROOMS):
            pen.polygon(at(piece), style["partition"])
    for gap in GAPS[:-1] if style.get("glazed", True) else ():
        pen.line(at(shapely.box(*gap)), line, thin)
    for furniture in (5, 9, 7, 10.6), (12, 6.9, 14, 7.7), (6, 8, 6.01, 8.9):
        pen.line(at(shapely.box(*furniture)), line, thin)
    pen.polygon(at(shapely.box(12, 4.5, 13.8, 5.4)), style.get("table"), line)
    words = {(5, 6.5): "Living 5.6 x 4.6", (3, 15): "GROUND FLOOR, 83 sq m", (12, 10): "Garden"}
    for point, text in words.items():
        font = ImageFont.load_default((0.7 if text.isupper() else 0.4) / fine)
        pen.text(at(shapely.Point(point))[0], text, line, font, stroke_width=round(0.012 / fine))
    pen.line(at(shapely.LineString([(4, 3), (4, 2), (16, 2), (16, 3)])), line, thin)
    if style.get("framed"):
        pen.rectangle((5, 5, image.width - 5, image.height - 5), None, line, round(0.15 / fine))
    return image.reduce(2)


@pytest.fixture
def site_from(put, site_of):
    def read(image, keys="scale: 0.02", name="plan.png", **options):
        image.save(put(name, b""), **options)
        return site_of(f"links: {{range: 30}}\nfloor: {{file: {name}, {keys}}}")

    return read


def assert_is(site, expected=FLOOR):
    floor = shapely.geometry.shape(site.floor)
    assert floor.geom_type == "Polygon" and floor.is_valid and not floor.interiors
    assert (floor ^ expected).area < 0.04 * expected.area


@pytest.mark.slow
@pytest.mark.parametrize(
    "style",
    [
        {},
        {"glazed": False},
        {"scale": 0.05},
        pytest.param({"scale": 0.007}, marks=pytest.mark.slow),
        pytest.param({"wall": "#999"}, marks=pytest.mark.slow),
        pytest.param({"room": "#e0b070", "paper": "#f4f0e0"}, marks=pytest.mark.slow),
        {"wall": "#777", "room": "#9cf", "glazed": False},
        {"wall": "darkred", "table": "#222"},
        {"wall": "white", "room": "navy", "paper": "navy"},
        pytest.param({"framed": True}, marks=pytest.mark.slow),
        pytest.param({"wall": "white"}, marks=pytest.mark.slow),
        {"partition": "#aaa"},
    ],
    ids=str,
)
def test_a_house_is_understood_in_any_style(site_from, style):
    assert_is(site_from(drawn(**style), f"scale: {style.get('scale', 0.02)}", "plan.jpg"))


@pytest.mark.slow
def test_width_is_the_buildings_and_not_the_pages(site_from):
    assert_is(site_from(drawn(framed=True), "width: 12"))


@pytest.mark.parametrize("angle", [17, pytest.param(45, marks=pytest.mark.slow)])
def test_walls_may_slant(site_from, angle):
    image = drawn().rotate(angle, Image.Resampling.BICUBIC, fillcolor="white")
    assert_is(site_from(image), shapely.affinity.rotate(FLOOR, angle, (10, 8)))


@pytest.mark.slow
def test_every_way_to_store_a_picture_gives_the_same_floor(site_from):
    image = drawn(0.04)
    grey, keys = image.convert("L"), "scale: 0.04"
    clear = Image.new("RGBA", image.size)
    clear.putalpha(ImageOps.invert(grey))
    deep = Image.fromarray(np.asarray(grey).astype(np.uint16) * 257)
    for stored in clear, deep, image.quantize(16):
        assert_is(site_from(stored, keys))
    assert_is(site_from(drawn().convert("1", dither=Image.Dither.NONE)))
    assert_is(site_from(image.convert("CMYK"), keys, "plan.JPEG"))
    exif = Image.Exif()
    exif[0x0112] = 6
    assert_is(site_from(image.rotate(90, expand=True), keys, "plan.jpg", exif=exif))


@pytest.mark.slow
def test_openings_and_obstacles_correct_a_picture(site_from):
    image = drawn(doorways=DOORWAYS[:1])
    assert len(site_from(image).floor.polygons) == 2
    keys = "scale: 0.02, openings: [[[10, 5], [10, 5.9]]]"
    assert_is(site_from(image, keys))
    assert len(site_from(image, keys + ", obstacles: [[[5, 8], [8, 8]]]").floor.polygons) == 2


def test_an_opening_is_a_doorway_or_a_polygon_on_any_floor(site_of, refusal):
    floor = "floor: {outline: [[0,0], [9,0], [9,4], [0,4]], obstacles: [[[3,0], [3,4]]], openings: "
    joined = site_of(floor + "[[[3, 1], [3, 2]], [[9, 0], [10, 0], [10, 1], [9, 1]]]}").floor
    assert len(joined.polygons) == 1 and joined.area == pytest.approx(37 - 3 * 0.05)
    for outer in "[[[9, 1], [9, 2]]]}", "[[[20, 1], [20, 2]]]}":
        assert "floor.openings[0]: this opens nothing" in refusal(floor + outer).cause


def test_two_plans_on_a_page_need_a_choice(site_from):
    page = Image.new("RGB", (1000, 400))
    for left in 0, 500:
        page.paste(drawn(0.04), (left, 0))
    with pytest.raises(tocsin.InputError, match="2 separate plans"):
        site_from(page, "scale: 0.04")
    chosen = site_from(page, "scale: 0.04, inside: [28, 5]")
    assert_is(chosen, shapely.affinity.translate(FLOOR, 20))


def noise():
    blots = np.random.default_rng(1).integers(0, 256, (40, 50), np.uint8)
    return Image.fromarray(blots).resize((500, 400), Image.Resampling.BICUBIC)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("image", "keys", "said"),
    [
        (drawn, "", "give 'width'"),
        (drawn, "scale: 0.02, width: 12", "just one of"),
        (drawn, "scale: 50", "metres to a pixel"),
        (drawn, "width: 0", "width in metres"),
        (drawn, "width: 400", "sharper picture"),
        (drawn, "scale: 0.002", "0.002 m to a pixel is right"),
        (lambda: Image.new("L", (1, 1)), "scale: 0.02", "no walls were found"),
        (lambda: drawn().crop((0, 0, 260, 800)), "scale: 0.02", "enclose no room"),
        (noise, "scale: 0.03", "not straight"),
        (lambda: Image.new("1", (8000, 8000)), "scale: 0.02", "50,000,000 pixels"),
    ],
)
def test_what_cannot_be_understood_is_refused_with_the_reason(site_from, image, keys, said):
    with pytest.raises(tocsin.InputError, match=said):
        site_from(image(), keys)


def test_a_picture_cut_short_is_refused(put, refusal):
    drawn(0.05).save(data := io.BytesIO(), "JPEG")
    put("plan.jpg", data.getvalue()[:3000])
    assert "not a whole JPEG" in refusal("floor: {file: plan.jpg, width: 12}").cause


@pytest.mark.slow
def test_the_report_shows_the_picture_before_and_after_placing(site_from, tmp_path):
    site = site_from(drawn(0.04, room="#ffd000"), "scale: 0.04")
    for shown in site, tocsin.place(site).site:
        tocsin.report(shown, page := tmp_path / "page.html")
        assert 'src="data:image/png;base64,' in page.read_text("utf-8")
    tocsin.report(site, tmp_path / "floor.png")
    red, _, blue = np.asarray(Image.open(tmp_path / "floor.png").convert("RGB"), int).T
    assert (red - blue > 40).mean() > 0.1


@pytest.mark.skipif("TOCSIN_DATA" not in os.environ, reason="needs TOCSIN_DATA")
def test_an_estate_agents_plan(site_of):
    file = Path(os.environ["TOCSIN_DATA"], "floors", "flat.jpg")
    floor = site_of(f"floor: {{file: '{file}', scale: 0.034}}").floor
    assert 100 < floor.area < 125 and len(floor.polygons) == 1
    assert not floor.interpretation.doubts
    assert floor.contains((8.6, 15.3)), "the kitchen, which has two windows at one corner"
