"""DXF drawings have the areas and the places that their curves say."""

import numpy as np
import pytest
from shape_files import dxf, read, refusal, washer

from phibench.cases import InputError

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


def through_fit_points(space):
    angles = np.arange(200) * np.pi / 100
    space.add_spline(np.column_stack([np.cos(angles), np.sin(angles)])).closed = True


def bolt_pattern(space):
    """Its centre lines surround a square."""
    loose_square(space)
    for a in (2, 8):
        space.add_line((1, a), (9, a)), space.add_line((a, 1), (a, 9))
        space.add_circle((a, 2), 0.5), space.add_circle((a, 8), 0.5)


def rational_circle(space):
    ring = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)]
    knots = [0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4]
    space.add_rational_spline(ring, [1, 0.5**0.5] * 4 + [1], 2, knots)


DRAWINGS = {
    "slot": (slot, 40 + 4 * np.pi, ""),
    "ellipse": (lambda space: space.add_ellipse((1, 2), (3, 4), 0.5), 12.5 * np.pi, ""),
    "spline": (rational_circle, np.pi, ""),
    "closed spline": (through_fit_points, np.pi, ""),
    "centre lines": (bolt_pattern, 100 - np.pi, "left out 4 loose lines"),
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


@pytest.mark.parametrize("miss", [-0.1, 0.5])
def test_lines_that_miss_their_corners_are_not_dropped(tmp_path, miss):
    def draw(space):
        for a in (0, 10):
            space.add_line((-miss, a), (10 + miss, a)), space.add_line((a, -miss), (a, 10 + miss))
        space.add_circle((5, 5), 1)

    assert "miss each other's ends" in refusal(dxf(tmp_path / "sketch.dxf", draw))


def test_blocks_that_multiply_are_refused_before_they_are_placed(tmp_path):
    def draw(space):
        space.doc.blocks.new("0").add_circle((0, 0), 1)
        for level in range(1, 10):
            block = space.doc.blocks.new(str(level))
            for copy in range(10):
                block.add_blockref(str(level - 1), (copy, 0))
        space.add_blockref("9", (0, 0))

    assert "1,000,000,000 entities, over the limit" in refusal(dxf(tmp_path / "many.dxf", draw))


def test_the_segments_of_a_polyline_count(tmp_path):
    def draw(space):
        space.doc.blocks.new("comb").add_lwpolyline([(k, k % 2) for k in range(1000)])
        space.add_blockref("comb", (0, 0)).grid((100, 100), (2, 1000))

    assert "10,000,000 entities, over the limit" in refusal(dxf(tmp_path / "many.dxf", draw))


def test_the_points_of_curves_count(tmp_path):
    def draw(space):
        space.doc.blocks.new("ring").add_circle((0, 0), 100)
        space.add_blockref("ring", (0, 0)).grid((100, 100), (0.01, 0.01))

    assert "more points than the limit" in refusal(dxf(tmp_path / "many.dxf", draw))


def plate(space, layer="0"):
    space.add_lwpolyline(SQUARE, close=True, dxfattribs={"layer": layer})
    space.add_circle((5, 5), 1, {"layer": "Holes"})


def on_a_sheet(space):
    plate(space, "Holes")
    space.add_lwpolyline([(-5, -5), (30, -5), (30, 20), (-5, 20)], close=True)


def with_reference(space):
    space.doc.add_xref_def("holes.dxf", "other")
    space.add_blockref("other", (0, 0), {"layer": "x"})


QUESTIONS = {
    "may belong to the part": lambda space: space.add_circle((20, 0), 2, {"layer": "Title_block"}),
    "loose ends": lambda space: space.add_arc((20, 0), 2, 0, 90, dxfattribs={"layer": "x"}),
    "loops cross at": lambda space: space.add_circle((10, 5), 2, {"layer": "x"}),
    "in another file": with_reference,
}


@pytest.mark.parametrize("cause", QUESTIONS)
def test_a_doubt_is_refused_and_layers_settle_it(tmp_path, cause):
    path = dxf(tmp_path / "a.dxf", lambda space: [plate(space), QUESTIONS[cause](space)])
    assert cause in refusal(path) and "`layers`" in refusal(path)
    shape = read(path, layers=("0", "holes"))
    assert shape.skin.volume == pytest.approx(100 - np.pi)
    assert "the layers '0' (4 curves), 'Holes' (1 curve)" in shape.description


@pytest.mark.parametrize("sweep", [180, 350])
def test_an_engraved_mark_is_left_out_on_request_but_a_broken_hole_is_not(tmp_path, sweep):
    path = dxf(tmp_path / "a.dxf", lambda space: [plate(space), space.add_arc((2, 2), 1, 0, sweep)])
    assert ("engraved mark" in refusal(path)) == (sweep == 180)
    if sweep == 180:
        assert read(path, layers=("0",)).repairs == ("left out 1 loose line",)
    else:
        with pytest.raises(InputError, match="not closed"):
            read(path, layers=("0",))


def test_a_frame_is_told_from_a_plate_with_its_holes_on_another_layer(tmp_path):
    assert read(dxf(tmp_path / "plate.dxf", plate)).skin.volume == pytest.approx(100 - np.pi)
    path = dxf(tmp_path / "sheet.dxf", on_a_sheet)
    assert "layer '0' may belong" in refusal(path)
    with pytest.raises(InputError, match="Did you mean 'Holes'"):
        read(path, layers=("hole",))
