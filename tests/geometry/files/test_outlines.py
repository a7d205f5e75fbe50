"""DXF and SVG drawings have the areas and the places that their curves say."""

import numpy as np
import pytest
from shape_files import dxf, read, refusal, svg, washer

SQUARE = [(0, 0), (10, 0), (10, 10), (0, 10)]


def loose_square(space, gap=0.0):
    for start, end in zip(SQUARE, SQUARE[1:] + SQUARE[:1], strict=True):
        space.add_line(start, (end[0] + gap, end[1]))


def slot(space):
    space.add_lwpolyline([(0, 0, 0), (10, 0, 1), (10, 4, 0), (0, 4, 1)], "xyb", close=True)


def mirrored_blocks(space):
    block = space.doc.blocks.new("half")
    block.add_arc((0, 0), 1, 0, 180)
    block.add_line((-1, 0), (1, 0))
    loose_square(space)
    space.add_blockref("half", (3, 3))
    space.add_blockref("half", (7, 6), {"xscale": -2})


def annotated(space):
    loose_square(space)
    space.add_line(*SQUARE[:2])
    space.add_line((-2, 5), (12, 5))
    space.add_text("plate")
    space.doc.layers.add("frame").off()
    space.add_circle((0, 0), 50, {"layer": "frame"})


def rational_circle(space):
    ring = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)]
    knots = [0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4]
    space.add_rational_spline(ring, [1, 0.5**0.5] * 4 + [1], 2, knots)


DRAWINGS = {
    "slot": (slot, 40 + 4 * np.pi, ""),
    "ellipse": (lambda space: space.add_ellipse((1, 2), (3, 4), 0.5), 12.5 * np.pi, ""),
    "spline": (rational_circle, np.pi, ""),
    "blocks": (mirrored_blocks, 100 - 1.5 * np.pi, ""),
    "gaps": (lambda space: loose_square(space, 1e-5), 100, "closed gaps of up to 1e-05"),
    "notes": (annotated, 100, "removed 1 repeated curve, left out 1 loose line"),
    "island": (lambda space: [space.add_circle((0, 0), r) for r in (1, 2, 3)], 6 * np.pi, ""),
}


@pytest.mark.parametrize("name", DRAWINGS)
def test_the_area_of_a_dxf(tmp_path, name):
    draw, area, repairs = DRAWINGS[name]
    shape = read(dxf(tmp_path / "drawing.DXF", draw))
    assert shape.skin.volume == pytest.approx(area, rel=1.5e-6)
    assert ", ".join(shape.repairs) == repairs


def test_a_washer_has_its_distance_and_its_scale(tmp_path):
    points = np.random.default_rng(0).uniform(-60, 60, (2000, 2))
    found = read(washer(tmp_path / "washer.dxf"), scale=2).distance(points)
    radii = np.linalg.norm(points, axis=1)
    assert found.distances == pytest.approx(np.abs(radii - 35) - 15, abs=1.5e-5)
    outward = np.sign(radii - 35)[:, None] * points / radii[:, None]
    assert found.gradients == pytest.approx(outward, abs=3e-3)


def test_an_open_outline_is_refused_lest_its_hole_become_the_body(tmp_path):
    def draw(space):
        space.add_lwpolyline([*SQUARE, (0, 1)])
        space.add_circle((5, 5), 1)

    assert "loose ends at (0, 0) and (0, 1)" in refusal(dxf(tmp_path / "open.dxf", draw))


def test_blocks_that_multiply_are_refused_before_they_are_placed(tmp_path):
    def draw(space):
        space.doc.blocks.new("0").add_circle((0, 0), 1)
        for level in range(1, 10):
            block = space.doc.blocks.new(str(level))
            for copy in range(10):
                block.add_blockref(str(level - 1), (copy, 0))
        space.add_blockref("9", (0, 0))

    assert "1,000,000,000 entities, over the limit" in refusal(dxf(tmp_path / "many.dxf", draw))


RINGS = "M0 0 H10 V10 H0 Z M2 2 H4 V4 H2 Z"
IMAGES = {
    f'<path d="{RINGS}" fill-rule="evenodd"/>': 96,
    f'<path d="{RINGS}"/>': 100,
    f'<path d="{RINGS}" style="fill:none;stroke:red"/>': 96,
    '<rect width="100" height="100" fill="white"/><circle cx="9" cy="9" r="5"/>': 25 * np.pi,
    '<rect width="10" height="10"/><circle cx="5" cy="5" r="2" fill="#fff"/>': 100 - 4 * np.pi,
    '<rect width="10" height="10" rx="2"/><rect width="50" height="50" display="none"/>': 84
    + 4 * np.pi,
    '<g transform="skewX(30) scale(2, 1)"><circle cx="9" cy="9" r="3"/></g>': 18 * np.pi,
    '<path d="M0 0 Q5 10 10 0"/>': 100 / 3,
    '<defs><rect id="a" width="2" height="2"/></defs><use href="#a"/>'
    '<use xlink:href="#a" x="1"/>': 6,
}


@pytest.mark.parametrize("content", IMAGES)
def test_the_area_of_an_svg(tmp_path, content):
    shape = read(svg(tmp_path / "image.svg", content))
    assert shape.skin.volume == pytest.approx(IMAGES[content], rel=1e-5)


def test_an_svg_keeps_its_user_units_with_y_upwards(tmp_path):
    page = 'width="210mm" height="100mm" viewBox="0 0 210 100"'
    path = svg(tmp_path / "page.svg", '<rect x="5" y="10" width="30" height="20"/>', page)
    assert read(path).skin.bounds == pytest.approx(np.array([[5, 35], [70, 90]]))


def test_an_svg_expands_and_fetches_nothing(tmp_path):
    (secret := tmp_path / "secret.txt").write_text("hidden")
    for entity in ('"10"', f'SYSTEM "{secret.as_uri()}"'):
        text = f'<!DOCTYPE svg [<!ENTITY a {entity}>]><svg><rect width="9" height="9"/>&a;</svg>'
        (path := tmp_path / "entity.svg").write_text(text)
        assert "never expanded" in refusal(path)
    assert "ever fetched" in refusal(svg(tmp_path / "link.svg", '<use href="other.svg#a"/>'))
    assert "nest beyond" in refusal(svg(tmp_path / "loop.svg", '<g id="a"><use href="#a"/></g>'))
    groups = "".join(f'<g id="g{i + 1}">' + f'<use href="#g{i}"/>' * 10 + "</g>" for i in range(9))
    assert "over the limit" in refusal(svg(tmp_path / "many.svg", f'<g id="g0"/>{groups}'))
