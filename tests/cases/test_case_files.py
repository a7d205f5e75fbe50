"""Case files: what must be read, and what must be refused with its cause."""

import re

import numpy as np
import pytest
from support import HEAT

from phibench.cases import InputError, builtin_names, load_case
from phibench.cases.loading import TEMPLATE, find_case
from phibench.cases.reading.sides import _source
from phibench.cases.sampling import boundary_samples, doubts


@pytest.mark.parametrize("name", [*builtin_names(), TEMPLATE])
def test_builtin_cases_pass_every_check(name):
    assert doubts(load_case(name)) == []


@pytest.mark.parametrize("name", ["kirsch", "lame", "williams", "cooling-disc", "cavity"])
def test_closed_forms_satisfy_their_equation_and_conditions(name):
    case = load_case(name)
    for side in case.sides:
        points = case.geometry.box[:, 0] + case.geometry.extents * np.random.default_rng(0).random(
            (200, case.dim)
        )
        points = points[side.sign * case.geometry.level_set(points) < 0]
        stresses = np.abs(side.material.modulus * side.exact.gradient(points)).max()
        residual = _source(side.exact, side.material)(points, 0.05)
        assert np.abs(residual).max() < 1e-9 * stresses / case.geometry.length

        curve = boundary_samples(case, side)["surface"]
        curve = curve[np.linalg.norm(curve, axis=1) > 1e-3]
        matches, normals = case.match("surface", curve), side.sign * case.geometry.normals(curve)
        if case.physics == "heat":
            assert np.abs(side.exact(curve)).max() < 1e-12
            continue
        stress = np.tensordot(side.exact.gradient(curve), side.material.tensor(case.dim), 2)
        gap = np.einsum("pia,pa->pi", stress, normals) - case.tractions(
            side, matches, curve, normals
        )(0)
        assert np.abs(gap[matches != -2]).max() < 1e-9 * stresses


TWO_DISCS = "min(hypot(x - 0.25, y - 0.5), hypot(x - 0.75, y - 0.5)) - 0.2"
INTERFACE = {
    "boundary": None,
    "interface": "x - 0.5",
    "conditions": [{"at": "box", "displacement": "exact"}],
}


def cooled(**convection):
    heat = {"physics": "heat", "material": {"conductivity": 1}, "exact": None}
    return heat | {"conditions": [{"at": "boundary", "convection": convection}]}


COOLED = cooled(h=5, ambient=20)


def test_convection_in_time_without_a_capacity_is_doubted(write_case):
    (doubt,) = doubts(load_case(write_case(**COOLED, time={"end": 1, "step": 1})))
    assert "no `capacity`" in doubt


@pytest.mark.parametrize(
    ("where", "is_in"), [("y - 0.25", True), ("min(y - 0.25, x - 0.2)", False)]
)
def test_a_face_on_which_where_is_zero(write_case, where, is_in):
    """It is in, unless the condition has a region of its own."""
    conditions = [{"at": "boundary", "where": where, "displacement": 0}]
    path = write_case(
        boundary="max(abs(x - 0.5) - 0.375, abs(y - 0.5) - 0.25)", conditions=conditions
    )
    assert load_case(path).match("surface", np.array([[0.6, 0.25]])) == (0 if is_in else -1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"materal": {}}, r"materal: unknown key.*Did you mean 'material'"),
        (COOLED | {"material": {"conductivity": 1, "capacity": 0}}, "capacity: must be positive"),
        ({"material": {"E": 1, "nu": 0, "capacity": 2}}, "capacity: not a property"),
        (cooled(h=0, ambient=1), r"convection.h: must be positive"),
        (cooled(h=-3, ambient=1), r"convection.h: must be positive"),
        (cooled(h="x - 0.3", ambient=1), r"convection.h: must be positive, but is -0.15"),
        (cooled(h="max(x - 0.5, 0)", ambient=1), r"convection.h: must be positive, but is 0"),
        (cooled(h=1), r"convection.ambient: this key is missing"),
        (cooled(h=1, ambient="log(-x)"), r"not finite"),
        (cooled(h=1, ambient="exact"), r"ambient: `exact` needs"),
        ({"conditions": COOLED["conditions"]}, r"give exactly one of .*found convection"),
        (
            COOLED | {"conditions": [{"at": "boundary", "convection": 5}]},
            "expected keys and values",
        ),
        ({"conditions": [{"at": "boundary", "normal_displacement": [0, 0]}]}, "expected one value"),
        ({"conditions": [{"at": "boundary", "displacement": ["free", 0]}]}, "nothing holds"),
        ({"format": 2}, r"format: .*reads format 1"),
        ({"physics": "elastic"}, r"Did you mean 'elasticity'"),
        ({"boundary": "x^2 + yy - 1"}, r"line \d+: boundary: .*'yy'"),
        ({"boundary": "__import__('os').system('true')"}, r"boundary: "),
        ({"boundary": "x.real"}, r"boundary: "),
        ({"boundary": "x^2 + y^2 + 1"}, r"the body is empty"),
        ({"boundary": "sqrt(x - 0.5) - 0.2"}, r"not finite"),
        ({"boundary": "x - 9^9^9^9"}, r"exponent"),
        ({"boundary": "(" * 100 + "x" + ")" * 100}, r"nest"),
        ({"boundary": "x" + " + x" * 2000}, r"limit"),
        ({"exact": ["x", "y", "x"]}, r"exact: expected 2 component"),
        ({"exact": ["log(x - 0.5)", "y"]}, r"exact: the formula is not finite"),
        ({"material": {"E": 1, "nu": 0.5}}, r"material.nu: .*below 0.5"),
        (
            {"material": {"E": "210,000", "nu": 0.3}},
            r"210,000 may .* be thousands",
        ),
        ({"constants": {"a": "0,3", "b": "max(x, 0,5)"}}, r"0,5 may .* be two arguments"),
        ({"material": {"E": "1e999", "nu": 0.3}}, r"material.E: "),
        ({"conditions": []}, r"nothing holds"),
        ({"conditions": [{"at": "xmin", "displacement": [0, 0]}]}, r"nothing holds"),
        (
            {
                "boundary": TWO_DISCS,
                "conditions": [{"at": "boundary", "where": "x - 0.5", "displacement": 0}],
            },
            r"nothing holds the piece of the body around \(0.7",
        ),
        (
            {"conditions": [{"at": "boundary", "temperature": 0}]},
            r"conditions\[1\]: give exactly one",
        ),
        ({"probes": [{"name": "a", "field": "von_mises", "at": [0, 0]}]}, r"outside the body"),
        ({"probes": [{"name": "a", "field": "stres_xx", "at": [0.5, 0.5]}]}, r"mean 'stress_xx'"),
        ({"n": [100000]}, r"n: .*over the limit"),
        ({"degree": 9}, r"degree: "),
        (HEAT | {"time": {"end": 1, "step": 1e-9}}, r"time.step: .*limit"),
        (INTERFACE | {"exact": {"inside": ["x", "y"], "outside": ["x + 1", "y"]}}, r"value jumps"),
        (
            INTERFACE
            | {"material": {"inside": {"E": 1, "nu": 0.3}, "outside": {"E": 9, "nu": 0.3}}},
            r"traction or flux jumps",
        ),
    ],
)
def test_faults_are_named_with_their_file_and_key(write_case, keys, message):
    path = write_case(**keys)
    with pytest.raises(InputError, match=message) as error:
        load_case(path)
    assert str(error.value).startswith(str(path))


@pytest.mark.parametrize(
    ("tail", "message"),
    [
        ("physics: heat\n", r"physics: .*(twice|repeat)"),
        ("format: 1" + " " * 99_000 + "x", r"format"),
        ("# " + "x" * 200_000, r"limit of 100,000 bytes"),
        ("probes: " + "[" * 500 + "]" * 500, r"nest"),
        ("constants: {a: 1,500}\n", r"decimal comma"),
        ("probes: [{name: a, field: von_mises, at: [0.5, 0,5]}]\n", r"decimal comma"),
        ("PHYSICS: heat\n", r"physics: .*repeat"),
        ("cad:\n    geo:\n\ta: b\n", r"tabs"),
    ],
    ids=[
        "repeated",
        "blanks",
        "large",
        "deep",
        "thousands",
        "list",
        "repeated in capitals",
        "tabs",
    ],
)
def test_faulty_text_is_refused(write_case, tail, message):
    path = write_case()
    path.write_text(path.read_text() + tail)
    with pytest.raises(InputError, match=message):
        load_case(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_as_people_save_them(tmp_path, encoding):
    text = find_case("nafems-le1").read_text().replace("elliptic", "élliptic")
    path = tmp_path / "part.yaml"
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    case = load_case(path)
    assert case.title == "NAFEMS LE1, élliptic membrane"
    assert case.sides[0].material.modulus == 210e9


PLATE = """\
format: 1
title: Plate 1,5 mm thick, déjà vu  # 0,3 is no value here
physics: elasticity
box: [[0, 2.5], [0, 1.5]]
constants:
  R: 0.25
  r: 0.125
boundary: R + r - hypot(x - 1.25, y - 0.75)
material: {E: 2.1e5, nu: 0.3, plane: stress}
conditions:
  - {at: xmin, displacement: [0, free]}
  - {at: ymin, where: "max(x, y) - 2", displacement: [0, 0]}
  - at: xmax
    traction: [sqrt(6.25) * pi, 0.5]
probes:
  - {name: Top, field: stress_xx, at: [1.25, 1.5], expected: 12.5}
target: 1.5e-3
n: [16, 32]
"""


def meaning(case):
    points = np.array([[0.3, 0.2], [2.4, 1.1]])
    return [
        case.spec.title,
        (case.geometry.box.tolist(), case.geometry.level_set(points).tolist()),
        (case.sides[0].material, case.n, case.spec.target),
        [(c.at, c.fixed, c.value[0](points).tolist()) for c in case.conditions],
        case.conditions[1].where(points).tolist(),
        [(p.name, p.field, p.point.tolist(), p.expected) for p in case.probes],
    ]


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (r"(\d)\.(\d)", r"\1,\2"),
        (r"nu: 0\.3", "nu: 0,3"),
        (r"R: 0\.25", "R: 0,25"),
        (r"(?m)^  ", "\t"),
        (r": (?=\d)", ":\t"),
        (r"\b[a-z]{2,}:|E:", lambda key: key[0].swapcase()),
        (r"elasticity|stress\w*|[xy]m(in|ax)|free|sqrt|pi\b", lambda word: word[0].upper()),
        (r'"(.*)"', r"\1"),
        (r'"(.*)"', r"“\1”"),
        (r"\[16, 32\]", "16,32"),
        (r"(?s)\A.*", r"```yaml\n\g<0>```\n"),
    ],
)
def test_another_spelling_means_the_same(tmp_path, pattern, replacement):
    respelt = re.sub(pattern, replacement, PLATE)
    assert respelt != PLATE
    for name, text in (("clean", PLATE), ("respelt", respelt)):
        (tmp_path / f"{name}.yaml").write_text(text, "utf-8")
    clean, other = (load_case(tmp_path / f"{name}.yaml") for name in ("clean", "respelt"))
    assert meaning(other) == meaning(clean)


def test_a_comma_that_can_separate_does(write_case):
    path = write_case(**HEAT | {"box": None, "exact": "max(0,5) + hypot(3,4)"})
    path.write_text(path.read_text() + "box: [[0,1],[0,2]]\n")
    case = load_case(path)
    assert case.geometry.box.tolist() == [[0, 1], [0, 2]]
    assert case.sides[0].exact(np.zeros(2)) == pytest.approx([10])


def test_one_byte_of_another_encoding_spoils_no_other_letter(tmp_path):
    (tmp_path / "part.yaml").write_bytes(PLATE.encode().replace(b"vu", b"\xb5m"))
    assert load_case(tmp_path / "part.yaml").spec.title.endswith("déjà µm")


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("−2 * π", -2 * np.pi),
        ("-x^2", -0.25),
        ("2^3^2", 512),
        ("2**-1 / 4", 0.125),
        ("max(x, y, 0.1) + min(x, y) + abs(-3)", 3.75),
        ("atan2(y, x)", np.arctan2(0.25, 0.5)),
        ("E + I + N + S + gamma", 15),
    ],
)
def test_formulas_mean_what_they_say(write_case, formula, value):
    constants = {"E": 1, "I": 2, "N": 3, "S": 4, "gamma": 5}
    case = load_case(write_case(**HEAT | {"exact": formula, "constants": constants}))
    assert case.sides[0].exact(np.array([0.5, 0.25])) == pytest.approx([value])


def test_a_misspelt_builtin_gets_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'dirichlet'"):
        load_case("dirichelt")
