"""Pictures of floor plans of many kinds, each drawn from a seed and with its true floor."""

import io
import random
from typing import NamedTuple

import numpy as np
import shapely
from PIL import Image, ImageDraw, ImageFilter, ImageFont
from shapely import affinity, box

#: Kinds that leave nothing to doubt, and kinds that do.
CLEAN = "solid", "unglazed", "outlined", "hatched", "storeys"
DOUBTFUL = "patio", "balcony", "loggia", "thin room", "thin partition", "mixed", "vacuum"
PASTELS = "#fde2b8", "#cfe8cf", "#cde0f7"
#: The paper, the walls, the lines and the rooms.
THEMES = {
    "print": ("white", "black", "black", ["white"]),
    "scan": ("#d8d4c8", "#444", "#444", ["#d8d4c8"]),
    "pastel": ("white", "#555", "#333", PASTELS),
    "vivid": ("white", "#222", "#111", ["#19a1a1", "#df5618", "#7ac037"]),
    "dark": ("#1c1c1c", "#e1e1e1", "#ccc", ["#1c1c1c"]),
    "dark rooms": ("#111", "white", "#ddd", ["#35506b", "#6b4a35", "#3b6b45"]),
    "clear": ("#0000", "#222", "#222", PASTELS),
    "clear and pale": ("#0000", "white", "white", ["#0000"]),
    "dark page": ("#1c1c1c", "#1c1c1c", "#333", PASTELS),
}


class Plan(NamedTuple):
    data: bytes
    suffix: str
    scale: float
    inside: tuple[float, float]
    floor: shapely.Geometry


class Sheet:
    """A page to draw on in metres, turned about its middle."""

    def __init__(self, side, scale, angle, theme):
        self.side, self.fine, self.angle = side, scale / 2, angle
        paper, self.wall, self.ink, self.rooms = THEMES[theme]
        self.image = Image.new("RGBA", (round(side / scale) * 2,) * 2, paper)
        self.pen = ImageDraw.Draw(self.image)

    def turned(self, shape):
        return affinity.rotate(shape, self.angle, (self.side / 2, self.side / 2))

    def pixels(self, shape):
        points = shapely.get_coordinates(self.turned(shape)) / self.fine
        return [(x, self.image.height - y) for x, y in points]

    def fill(self, shape, colour):
        for part in shapely.get_parts(shapely.constrained_delaunay_triangles(shape)):
            self.pen.polygon(self.pixels(part), colour)

    def line(self, shape, colour=None, width=0.02):
        for part in shapely.get_parts(shape.boundary if shape.area else shape):
            self.pen.line(self.pixels(part), colour or self.ink, max(2, round(width / self.fine)))

    def text(self, x, y, words):
        font = ImageFont.load_default(0.35 / self.fine)
        self.pen.text(self.pixels(shapely.Point(x, y))[0], words, self.ink, font)


def stripes(area, step, angle):
    lines = shapely.MultiLineString([[(-50, y), (50, y)] for y in np.arange(-50, 50, step)])
    return affinity.rotate(lines, angle, (0, 0)) & area


def house(sheet, kind, rng, x, y):
    """Draw three rooms from a lower left corner. Gives their floor, and where the house ends."""
    right, top = x + rng.uniform(8, 10), y + rng.uniform(7, 8.5)
    thick, half = rng.uniform(0.2, 0.36), rng.uniform(0.06, 0.08)
    a, b = x + rng.uniform(3.6, 4.4), y + rng.uniform(3.3, 4)
    whole = box(x, y, right, top)
    corner = box(a + half, b + half, right, top)
    cut = kind in ("loggia", "thin room") or (kind != "vacuum" and rng.random() < 0.3)
    outer = whole - box(a + 1, top - 2, right, top) if cut else whole
    rooms = outer.buffer(-thick, join_style="mitre")
    across, down = box(x, b - half, a, b + half), box(a - half, y, a + half, top)
    doors = box(x + 1, b - 1, x + 1.9, b + 1) | box(a - 1, y + 1, a + 1, y + 1.9)
    partitions = ((across | down) - doors) & rooms
    windows = [box(x + 1, y, x + rng.uniform(2, 3), y + thick), box(x, b + 1, x + thick, b + 2.2)]
    windows.append(box(right - thick, y + 1, right, y + rng.uniform(2, 3)))
    gaps = [box(a + 1.5, y, a + 2.4, y + thick)]
    floor, walls = rooms - partitions, (outer - rooms) | partitions
    for k, room in enumerate((whole, corner | box(a, y, right, top), box(x, b, a, top))):
        sheet.fill(room & outer, sheet.rooms[k % len(sheet.rooms)])
    if kind in ("patio", "balcony"):
        depth = rng.uniform(1.5, 3)
        windows.append(box(x + 1.2, top - thick, x + rng.uniform(2.1, 3.2), top))
        sheet.line(box(x + 0.4, top, a + 0.6, top + depth))
        if kind == "patio":
            sheet.line(box(x + 0.55, top, a + 0.45, top + depth - 0.15))
            for u in x + 0.4, a + 0.2:
                walls |= box(u, top + depth - 0.4, u + 0.4, top + depth) | box(
                    u, top, u + 0.4, top + 0.5
                )
    elif kind in ("loggia", "thin room"):
        sheet.line(box(a + 1, top - 2, right, top))
        door = box(a + 1.8, top - 2 - thick, a + 2.7, top - 2)
        (windows if kind == "loggia" else gaps).append(door)
        if kind == "loggia":
            walls |= box(right - thick, top - 2.1, right, top)
        else:
            floor |= door | box(a + 1, top - 2, right, top)
    elif kind in ("thin partition", "mixed"):
        walls -= down & rooms
        sheet.line(
            shapely.LineString([(a, y + 1.9), (a, top)])
            if kind != "mixed"
            else (down - doors) & rooms
        )
    if kind == "vacuum":
        sheet.line(stripes(floor.buffer(-0.2), rng.uniform(0.15, 0.3), 0), "white", 0.03)
    else:
        walls -= shapely.union_all(windows + gaps)
        for window in windows if kind != "unglazed" else ():
            sheet.line(window)
        sheet.line(box(x + thick, y + 1, x + thick + 0.6, y + 2.6))
        sheet.line(box(a + 1.2, y + 2, a + 2.6, y + 2.9))
        sheet.text(x + 1, b + 2, "Bedroom")
    if kind in ("outlined", "hatched"):
        sheet.line(walls)
        if kind == "hatched":
            sheet.line(stripes(walls, rng.uniform(0.1, 0.2), 45), width=0.01)
    else:
        sheet.fill(walls, sheet.wall)
    return floor, right


def plan(kind, theme, seed):
    rng = random.Random(f"{kind} {theme} {seed}")
    scale, side = rng.uniform(0.018, 0.034), 30 if kind == "storeys" else 19
    sheet = Sheet(side, scale, rng.choice([0, 0, 90, 180, 1.5, rng.uniform(0, 360)]), theme)
    x, y = (3.5, 10) if kind == "storeys" else (4.5, 4.5)
    floor, right = house(sheet, kind, rng, x, y)
    if kind == "storeys":
        house(sheet, "solid", rng, right + rng.uniform(1, 3), y + rng.uniform(-1, 1))
        sheet.fill(box(4, 21, 26, 21.1), sheet.wall)
    sheet.text(x, y - 1.5, "Ground floor")
    image, suffix = sheet.image.reduce(2), "png"
    if not theme.startswith("clear"):
        image, suffix = image.convert("RGB"), rng.choice(["png", "jpeg"])
    if theme == "scan":
        grain = np.random.default_rng(seed).normal(0, 4, (*image.size, 1))
        blurred = np.asarray(image.filter(ImageFilter.GaussianBlur(0.5)))
        image = Image.fromarray((blurred + grain).clip(0, 255).astype(np.uint8))
    image.save(data := io.BytesIO(), suffix)
    inside = sheet.turned(shapely.Point(x + 2, y + 2)).coords[0]
    return Plan(data.getvalue(), suffix, scale, inside, sheet.turned(floor))


def view_in_3d(seed):
    """Walls that stand on a floor, seen from above one corner."""
    rng = random.Random(seed)
    turn, tilt = rng.uniform(30, 60), rng.uniform(0.45, 0.7)
    sheet = Sheet(18, 0.03, 0, rng.choice(["pastel", "dark rooms"]))

    def seen(shape, height=0):
        flat = affinity.scale(affinity.rotate(shape, turn, (5, 4)), 1, tilt, origin=(5, 4))
        return affinity.translate(flat, 4, 4 + height)

    sheet.fill(seen(box(0, 0, 10, 8)), sheet.rooms[0])
    walls = box(0, 0, 10, 8) - box(0.2, 0.2, 4, 7.8) - box(4.2, 0.2, 9.8, 7.8)
    for height in np.arange(0, 2, 0.02):
        sheet.fill(seen(walls, height), "#aaa")
    sheet.fill(seen(walls, 2), sheet.wall)
    sheet.image.reduce(2).save(data := io.BytesIO(), "png")
    return data.getvalue()
