"""Drawings in DXF, SVG and PDF: what is made of them, what is said of it, and its correction."""

import base64
import io
import shlex

import ezdxf
import numpy as np
import pytest
import shapely
from PIL import Image, ImageDraw
from shapely import affinity, box

import tocsin

ROOM = 7.6 * 5.6


def storey(stubs=1.0):
    """8 x 6 m, with a window in each end wall, and the long walls carried on to the right."""
    walls = box(0, 0, 8, 6) - box(0.2, 0.2, 7.8, 5.8) - box(-1, 2.4, 9, 3.6)
    return shapely.union_all([walls, box(7, 0, 8 + stubs, 0.2), box(7, 5.8, 8 + stubs, 6)])


def sheet(*places, stubs=1.0):
    return shapely.union_all([affinity.translate(storey(stubs), *at) for at in places])


@pytest.fixture
def dxf(tmp_path, site_of):
    def read(walls, keys="", lines=(), layer="WALLS"):
        document = ezdxf.new(units=6)
        for ring in shapely.get_rings(shapely.get_parts(walls)):
            document.modelspace().add_lwpolyline(ring.coords, dxfattribs={"layer": "WALLS"})
        for line in lines:
            document.modelspace().add_lwpolyline(line, dxfattribs={"layer": layer})
        document.saveas(tmp_path / "plan.dxf")
        return site_of(f"floor: {{file: plan.dxf, {keys}}}").floor

    return read


def doubts(floor):
    return "\n".join(map(str, floor.interpretation.doubts))


@pytest.mark.slow_after_first
@pytest.mark.parametrize("turn", [27.3, 0, 90])
@pytest.mark.parametrize(
    "places",
    [
        [(0, 0), (12, 0)],
        [(0, 0), (11, 0), (24, 0)],
        [(0, 0), (12, 0), (1, 9), (14, 9)],
    ],
)
def test_the_strip_between_plans_is_not_floor(dxf, places, turn):
    floor = dxf(affinity.rotate(sheet(*places), turn))
    areas = shapely.area(shapely.get_parts(shapely.geometry.shape(floor)))
    assert areas == pytest.approx([ROOM] * len(places), abs=0.1)
    assert "strip between two plans" in doubts(floor) and "'inside'" in doubts(floor)


def test_the_posts_of_a_porch_do_not_join_two_plans(dxf):
    posts = shapely.union_all([box(10.8, y, 11, y + 0.2) for y in (1, 4.8)])
    assert not dxf(sheet((0, 0), (12, 0)) | posts).contains((11.5, 3))


def test_a_porch_on_posts_is_left_out_but_a_room_with_piers_is_not(dxf):
    posts = shapely.union_all([box(-3, y, -2.8, y + 0.2) for y in (0, 5.8)])
    floor = dxf(storey() | posts)
    assert floor.area == pytest.approx(ROOM, abs=0.1) and "Only posts" in doubts(floor)
    assert len(dxf(storey() | posts, "bring_in: [-1, 3]").polygons) == 1
    windows = box(0.3, -1, 1.5, 1) | box(1.7, -1, 2.9, 1) | box(-1, 0.2, 1, 2)
    assert dxf((storey() | box(3, 0, 3.1, 6)) - windows).contains((1, 3))


def test_a_frame_round_the_sheet_is_not_a_wall(dxf):
    floor = dxf(sheet((0, 0), (12, 0)), lines=[box(-9, -9, 30, 15).exterior.coords])
    assert floor.area == pytest.approx(2 * ROOM, abs=0.1)


def test_columns_within_single_lines_are_not_a_building(dxf):
    columns = shapely.union_all([box(x, y, x + 0.3, y + 0.3) for x in (4, 8) for y in (4, 8)])
    assert dxf(columns, lines=[box(0, 0, 12, 12).exterior.coords]).area > 140


def test_a_room_between_two_wings_is_floor_if_its_windows_are_drawn(dxf):
    walls, windows = sheet((0, 0), (12, 0)), [[(9, y), (12, y)] for y in (0.1, 5.9)]
    floor = dxf(walls, lines=windows, layer="GLAZING")
    assert floor.contains((10, 3)) and not doubts(floor)
    grid = [[(-3, y), (25, y)] for y in (0.1, 5.9)]
    assert not dxf(walls, lines=grid, layer="GRID").contains((10, 3))


def test_a_strip_that_may_be_a_hall_is_kept_and_doubted(dxf):
    walls = sheet((0, 0), (12, 0), stubs=3)
    floor = dxf(walls)
    [doubt] = floor.interpretation.doubts
    assert floor.contains((10, 3)) and "'leave_out'" in doubt.text
    assert not doubts(dxf(walls, f"bring_in: {list(doubt.at)}"))
    floor = dxf(walls, f"leave_out: {list(doubt.at)}, inside: [3, 3]")
    assert floor.area == pytest.approx(ROOM, abs=0.3) and not doubts(floor)


def test_a_wide_gap_with_nothing_in_it_is_doubted(dxf):
    assert "A gap of 4.0 m" in doubts(dxf(storey() - box(2, -1, 6, 1)))


def test_one_point_brings_a_part_in_or_confirms_that_it_is_out(dxf):
    walls = sheet((0, 0), (12, 0))
    floor = dxf(walls, "bring_in: [10, 3]")
    assert len(floor.polygons) == 1 and floor.area == pytest.approx(108, abs=0.1)
    assert not doubts(floor) and "closed 2 gaps" in floor.interpretation.summary
    floor = dxf(walls, "leave_out: [[10, 3], [15, 3]]")
    assert floor.area == pytest.approx(ROOM, abs=0.1) and not doubts(floor)
    assert floor.interpretation.left_out.contains((15, 3))


def test_a_porch_is_left_out_and_can_be_brought_in_through_its_door(dxf):
    porch = [[(0, 1), (-3, 1), (-3, 5), (0, 5)]]
    assert "'bring_in'" in doubts(dxf(storey(), lines=porch))
    floor = dxf(storey(), "bring_in: [-1, 3]", lines=porch)
    assert len(floor.polygons) == 1 and floor.contains((-1, 3)) and not floor.contains((0.1, 1.5))


def test_a_ros_map_says_what_it_left_out(put, site_of):
    pixels = np.zeros((60, 100), np.uint8)
    pixels[5:55, 5:70] = pixels[5:25, 75:95] = 254
    put("map.png", saved("PNG", Image.fromarray(pixels)))
    put("map.yaml", "image: map.png\nresolution: 0.1\norigin: [10, 0, 0]")
    assert site_of("floor: map.yaml").floor.interpretation.left_out.contains((18.5, 4.5))
    assert site_of("floor: {file: map.yaml, bring_in: [18.5, 4.5]}").floor.contains((18.5, 4.5))


TWO_ROOMS = "outline: [[0, 0], [10, 0], [10, 6], [0, 6]], obstacles: [[[6, 0], [6, 5.1]]]"


def test_a_room_is_left_out_of_any_floor(site_of):
    floor = site_of(f"floor: {{{TWO_ROOMS}, leave_out: [8, 1]}}").floor
    assert floor.area == pytest.approx(36, abs=0.5) and floor.interpretation is None


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("leave_out: [6, 1]", "leave_out[0]: [6, 1] is in no room; the nearest holds"),
        ("leave_out: [[1, 1], [8, 1]]", "leaves no floor"),
        ("leave_out: [8, 1], bring_in: [8, 2]", "choose one"),
        ("leave_out: kitchen", "two numbers"),
        ("bring_in: [20, 1]", "no part that was left out holds [20, 1]"),
        ("page: 2", "applies to PDF"),
    ],
)
def test_a_wrong_correction_is_refused(refusal, keys, said):
    assert said in refusal(f"floor: {{{TWO_ROOMS}, {keys}}}").cause


def test_a_command_says_once_what_it_read_and_keeps_its_json_clean(dxf, put, cli):
    dxf(sheet((0, 0), (12, 0)))
    put("my site.yaml", "floor: plan.dxf\nagents: {a: {at: [1, 1]}}\ndecisions: {alarm: anywhere}")
    result = cli("plan", "my site.yaml", "--json")
    said = result.err.splitlines()
    assert result.json and len(said) == 4 and said[1].startswith("Warning at [10, ")
    assert said[0] == (
        "Read plan.dxf as 85.1 m² of floor in 2 rooms; "
        "closed 4 gaps in outer walls and left out 1 part (22.4 m²)."
    )
    command = shlex.split(said[-1].partition("tocsin ")[2])
    assert cli(*command).status == 0
    red, green, blue = np.asarray(Image.open(command[-1]).convert("RGB"), int).T
    assert ((red > 190) & (green < 110) & (blue < 80)).sum() > 1500, "the closed gaps"


@pytest.fixture
def coarse(monkeypatch):
    monkeypatch.setattr("tocsin.formats.floors.reading._SIDE", 500)


def svg(body=None, ink="black", size='width="1000" height="800"'):
    """A room of 7.6 x 5.6 m at a centimetre to the unit, on no background."""
    walls = f'<path d="M300 690H110V110H890V690H390" fill="none" stroke="{ink}" stroke-width="20"/>'
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'viewBox="0 0 1000 800" {size}>{body or walls}</svg>'
    )


def picture():
    image = Image.new("RGB", (500, 400), "white")
    ImageDraw.Draw(image).rectangle((50, 50, 449, 349), outline="black", width=10)
    return image


def embedding(kind, data):
    link = f"data:image/{kind};base64,{base64.b64encode(data).decode()}"
    return svg(f'<image width="1000" height="800" xlink:href="{link}"/>')


def saved(kind, *pages, **options):
    pages[0].save(data := io.BytesIO(), kind, **options)
    return data.getvalue()


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (svg(ink="white", size='width="100mm" height="80mm"'), "scale: 1:100"),
        (svg(), "width: 8"),
        (svg(size='width="100%" height="100%"'), "scale: 0.01"),
        (svg(size='width="500" height="400"'), "scale: 0.02"),
        (svg().replace('xmlns="http://www.w3.org/2000/svg"', ""), "scale: 0.01"),
        (svg().encode("utf-16"), "scale: 0.01"),
        (embedding("png", saved("PNG", picture())), "scale: 0.01"),
        (embedding("png", saved("JPEG", picture())), "scale: 0.01"),
        (embedding("svg+xml", svg().encode()), "scale: 0.01"),
    ],
    ids=range(9),
)
def test_an_svg_is_read_as_it_looks(coarse, put, site_of, text, keys):
    put("plan.svg", text)
    floor = site_of(f"floor: {{file: plan.svg, {keys}}}").floor
    assert shapely.geometry.shape(floor).bounds == pytest.approx((1.2, 1.2, 8.8, 6.8), abs=0.1)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (svg('<image width="1000" height="800" href="plan.png"/>'), "draws on 'plan.png'"),
        (svg('<filter id="f"><feImage xlink:href="plan.png"/></filter>'), "draws on 'plan.png'"),
        (svg('<use href="other.svg#walls"/>'), "draws on 'other.svg#walls'"),
        (embedding("svg+xml", svg('<image href="plan.png"/>').encode()), "draws on 'plan.png'"),
        (embedding("png", svg().encode()), "not a whole PNG"),
        ('<!DOCTYPE svg [<!ENTITY e SYSTEM "plan.png">]>' + svg("&e;"), "not a whole SVG"),
        (svg("<g>" * 99 + "</g>" * 99), "nested more than"),
        (svg()[:-9], "not a whole SVG"),
        (svg(size='width="0"'), "cannot be drawn"),
        ("<html/>", "not an SVG"),
    ],
    ids=range(10),
)
def test_an_svg_that_is_not_whole_in_itself_is_refused(put, refusal, text, said):
    put("plan.png", saved("PNG", picture()))
    put("plan.svg", text)
    assert said in refusal("floor: {file: plan.svg, width: 8}").cause


def test_an_svg_in_pixels_has_no_scale_on_paper(coarse, put, refusal):
    put("plan.svg", svg())
    assert "has its size in pixels" in refusal("floor: {file: plan.svg, scale: 1:100}").cause


@pytest.fixture
def brochure(coarse, put):
    """A cover, and the plan at 1:100."""
    cover = Image.new("RGB", (500, 400), "white")
    put("plan.pdf", saved("PDF", cover, save_all=True, append_images=[picture()], resolution=127))


@pytest.mark.slow_after_first
@pytest.mark.parametrize("keys", ["scale: 1:100", "width: 8"])
def test_a_page_of_a_pdf_is_read(brochure, site_of, keys):
    floor = site_of(f"floor: {{file: plan.pdf, page: 2, {keys}}}").floor
    assert shapely.geometry.shape(floor).bounds == pytest.approx((1.2, 1.2, 8.8, 6.8), abs=0.1)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("width: 8", "has 2 pages; give 'page'"),
        ("width: 8, page: 0", "no page 0"),
        ("page: 2", "give 'width'"),
        ("page: 2, scale: 100", "a ratio such as 1:100"),
        ("page: 2, scale: 1:0", "makes the sheet 0 m wide"),
    ],
)
def test_a_pdf_needs_its_page_and_its_scale(brochure, refusal, keys, said):
    assert said in refusal(f"floor: {{file: plan.pdf, {keys}}}").cause


def test_a_damaged_pdf_is_refused(put, refusal):
    put("plan.pdf", saved("PDF", picture())[:300])
    assert "not a whole PDF" in refusal("floor: {file: plan.pdf, width: 8}").cause


@pytest.mark.slow
def test_the_overlay_is_not_written_over_its_source(put, cli):
    put("plan.svg", svg())
    site = put("site.yaml", "floor: {file: plan.svg, scale: 0.01}")
    result = cli("report", site, "-o", "plan.svg")
    assert result.status == 2 and "would overwrite" in result.err
    assert tocsin.load(site).floor.area == pytest.approx(ROOM, rel=0.03)
