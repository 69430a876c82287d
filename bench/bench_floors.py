"""Sight against pyvispoly (CGAL), and placement on a real floor."""

import tempfile
from pathlib import Path

import pyvispoly
import shapely
from measure import report, seconds
from networks import outside

import tocsin
from tocsin.floor.mounts import sample_points
from tocsin.floor.sight import Sight
from tocsin.model import Agent


def run():
    if not (path := outside("floors", "cumberland.yaml")):
        return
    for links in "range: 15", "line_of_sight: true":
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "site.yaml")
            floor = f"floor: {{file: '{path.resolve()}', inside: [33.75, 15]}}"
            file.write_text(f"gamma: 1\n{floor}\nlinks: {{{links}}}\nplacement: {{range: 10}}")
            site = tocsin.load(file)
        _place(site, links)
    _sight(site.floor)


def _place(site, links):
    layouts = []
    report(
        f"place on cumberland, {links}, s",
        seconds(lambda: layouts.append(tocsin.place(site))),
        most=60,
    )
    agents, bound = len(layouts[0].site.agents), layouts[0].lower_bound
    assert layouts[0].complete
    report("  agents over the lower bound", agents / bound, f"{agents} against {bound}", most=1.3)


def _sight(floor):
    eyes = [tuple(point) for point in sample_points(Sight(floor), 1000).tolist()]
    own, theirs = [], []

    def ours():
        sight = Sight(floor)
        own[:] = [sight.region(Agent(eye)).area for eye in eyes]

    def peer():
        [rings] = type(floor).of(shapely.orient_polygons(shapely.geometry.shape(floor))).polygons
        outline, *holes = (
            pyvispoly.Polygon([pyvispoly.Point(*p) for p in ring[:-1]]) for ring in rings
        )
        calculator = pyvispoly.VisibilityPolygonCalculator(
            pyvispoly.PolygonWithHoles(outline, holes)
        )
        views = (calculator.compute_visibility_polygon(pyvispoly.Point(*eye)) for eye in eyes)
        theirs[:] = [float(view.area()) for view in views]

    spent, peers = seconds(ours, 3), seconds(peer, 3)
    detail = f"{spent:.2f} s against {peers:.2f} s"
    report("1,000 sight polygons, over pyvispoly's time", spent / peers, detail, most=1)
    error = max(abs(a - b) for a, b in zip(own, theirs, strict=True))
    report("largest difference in area, m²", error, most=1e-6)
