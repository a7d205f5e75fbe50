"""What an SVG drawing shows beyond its exact curves, what it asks about, and what it refuses."""

import numpy as np
import pytest
from manners import drawn_part
from manners.svg import content
from shape_files import read, refusal, svg

BAR = '<rect x="10" y="10" width="40" height="20"'
PAGE = '<rect width="100%" height="100%"'
RINGS = "M0 0 H10 V10 H0 Z M2 2 H4 V4 H2 Z"
IMAGES = {
    f'<path d="{RINGS}" fill-rule="evenodd"/>': 96,
    f'<path d="{RINGS}"/>': 100,
    f'<path d="{RINGS}" style="fill:none;stroke:red"/>': 96,
    '<rect width="100" height="100" fill="white"/><circle cx="9" cy="9" r="5"/>': 25 * np.pi,
    '<rect width="10" height="10"/><circle cx="5" cy="5" r="2" fill="#fff"/>': 100 - 4 * np.pi,
    '<rect width="10" height="10" rx="2"/>': 84 + 4 * np.pi,
    '<g transform="skewX(30) scale(2, 1)"><circle cx="9" cy="9" r="3"/></g>': 18 * np.pi,
    '<path d="M0 0 Q5 10 10 0"/>': 100 / 3,
    '<path d="M50 30a20 10 90 110 40z" transform="matrix(-1 0 0 1 100 0)"/>': 100 * np.pi,
    '<path d="M9 9h10v10z l-5 0 0 -4z"/>': 60,
    '<rect x="10%" y="1mm" width="0.5in" height="15pt"/>': 48 * 20,
    '<rect id="a" width="2" height="2"/><use href="#a" x="1"/><use xlink:href="#a" x="2"/>': 8,
    '<svg x="5" width="10" height="10"><circle r="8"/></svg>': 16 * np.pi,
    f'{BAR}/><rect x="20" width="0.001" height="25" fill="white"/>': 800 - 0.015,
}


@pytest.mark.parametrize("drawing", IMAGES)
def test_exact_curves_give_the_area(tmp_path, drawing):
    shape = read(svg(tmp_path / "image.svg", drawing))
    assert shape.skin.volume == pytest.approx(IMAGES[drawing], rel=1e-5) and not shape.repairs


def test_an_svg_keeps_its_user_units_with_y_upwards(tmp_path):
    page = 'width="210mm" height="100mm" viewBox="0 0 210 100"'
    path = svg(tmp_path / "page.svg", '<rect x="5" y="10" width="30" height="20"/>', page)
    assert read(path).skin.bounds == pytest.approx(np.array([[5, 35], [70, 90]]))


@pytest.mark.parametrize("unit, shift", [(1e-5, 0), (1e5, 0), (1, 3e6)])
def test_the_renderer_agrees_in_any_unit_and_place(tmp_path, unit, shift):
    disc = f'<circle cx="{shift + 5 * unit}" cy="{5 * unit}" r="{4 * unit}"/>'
    shape = read(svg(tmp_path / "a.svg", disc, f'viewBox="{shift} 0 {10 * unit} {10 * unit}"'))
    assert shape.skin.volume == pytest.approx(16 * np.pi * unit**2, rel=1e-5) and not shape.repairs


PAGES = {
    'viewBox="0 0 30 30"': 400,
    'width="30" height="20"': 200,
    'viewBox="0 0 30 30" width="5cm" height="3cm"': 600,  # a wider page shows more
    'viewBox="0 0 50 50" width="10" height="20" preserveAspectRatio="none"': 1600,
    'viewBox="-30 0 30 30"': 800,  # a blank page says nothing
    "": 800,
}


@pytest.mark.parametrize("page", PAGES)
def test_the_edge_of_the_page_cuts_and_says_so(tmp_path, page):
    shape = read(svg(tmp_path / "page.svg", f"{BAR}/>", page))
    assert shape.skin.volume == pytest.approx(PAGES[page])
    assert ("at the edge of its page" in shape.description) == (PAGES[page] < 800)


STRIPES = '<pattern id="p" width="10" height="10" patternUnits="userSpaceOnUse">'
STRIPES += f'<rect width="5" height="10"/></pattern>{BAR} fill="url(#p)"/>'
TRACED = {
    "marker": (
        '<marker id="m" overflow="visible"><circle r="5"/></marker>'
        '<path d="M50 30H10V10H50z" marker-start="url(#m)"/>',
        None,
        800 + 18.75 * np.pi,
    ),
    "stroke in a mask": (
        '<mask id="m"><rect width="99" height="99" fill="#fff"/>'
        f'<path d="M30 0V20" stroke="#000" stroke-width="4"/></mask>{BAR} mask="url(#m)"/>',
        None,
        760,
    ),
    "wide line": (f'{BAR}/><path d="M50 20H80" stroke="red" stroke-width="6"/>', "paint", 980),
    "pattern": (STRIPES, "paint", 400),
}


@pytest.mark.parametrize("name", TRACED)
def test_what_has_no_curves_is_traced_and_the_rest_stays_exact(tmp_path, name):
    drawing, use, area = TRACED[name]
    shape = read(svg(tmp_path / "traced.svg", drawing), use=use)
    assert shape.skin.volume == pytest.approx(area, rel=5e-3)
    assert "traced an area" in shape.description
    assert np.abs(shape.skin.points - [10, 90]).max(axis=1).min() < 1e-12


QUESTIONS = {
    "`use: lines`": content("cut_lines", drawn_part(0)),
    "`use: paint`": STRIPES,
    "`threshold: 110`": f'{PAGE} fill="#ddd"/>{BAR}/>',
    "`threshold: 117` and `invert: true`": f'{PAGE} fill="#111"/>{BAR} fill="#d9d9d9"/>',
    "delete it": f'{PAGE} fill="blue"/>{BAR} fill="red"/>',
    "miss each other's ends": '<path d="M5 9H70M69 5V50M70 49H5M9 50V5" fill="none" stroke="red"/>',
    "`invert: true` takes white": f'{BAR} fill="white"/>',
    "left out 1 picture": '<image href="photo.png" width="9" height="9"/>',
    "are faulty": '<path d="M0 0 L5 5 L x"/>',
}


@pytest.mark.parametrize("cure", QUESTIONS)
def test_a_doubtful_drawing_is_refused_with_the_cure(tmp_path, cure):
    assert cure in refusal(svg(tmp_path / "doubt.svg", QUESTIONS[cure]))


def test_an_svg_expands_and_fetches_nothing(tmp_path):
    (secret := tmp_path / "secret.txt").write_text("hidden")
    for entity in ('"10"', f'SYSTEM "{secret.as_uri()}"'):
        text = f'<!DOCTYPE svg [<!ENTITY a {entity}>]><svg><rect width="9" height="9"/>&a;</svg>'
        (path := tmp_path / "entity.svg").write_text(text)
        assert "never expanded" in refusal(path)
    assert "ever fetched" in refusal(svg(tmp_path / "link.svg", '<use href="other.svg#a"/>'))
    other = svg(tmp_path / "other.svg", '<rect width="100" height="100"/>')
    image = f'<image href="{other}" width="100" height="100"/>'
    tile = f'<pattern id="p" width="1" height="1">{image}</pattern>'
    drawing = f'{BAR}/>{image}{tile}<rect width="99" height="99" fill="url(#p)"/>'
    shape = read(svg(tmp_path / "image.svg", drawing), use="paint")
    assert shape.skin.volume == pytest.approx(800, rel=2e-3)


def test_what_costs_is_counted(tmp_path):
    assert "nest beyond" in refusal(svg(tmp_path / "loop.svg", '<g id="a"><use href="#a"/></g>'))
    groups = "".join(f'<g id="g{i + 1}">' + f'<use href="#g{i}"/>' * 10 + "</g>" for i in range(9))
    assert "over the limit" in refusal(svg(tmp_path / "many.svg", f'<g id="g0"/>{groups}'))
    long = f'<path d="M0 0{" h1 v1" * 125_000}"/>'
    assert "over the limit of 200,000" in refusal(svg(tmp_path / "long.svg", long))
    points = " ".join(map(str, np.random.default_rng(0).uniform(0, 100, 20_000)))
    assert "crossings" in refusal(svg(tmp_path / "tangle.svg", f'<polygon points="{points}"/>'))
