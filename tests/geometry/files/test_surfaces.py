"""Surfaces as they come give the distance of the clean one, and say what was repaired."""

import numpy as np
import pytest
import trimesh
from shape_files import read, refusal, surface
from support import solved

from phibench.cases import load_case
from phibench.geometry.files import limits
from phibench.geometry.skins.holes import caps, open_edges

BLOCK = trimesh.creation.box((4, 2, 1)).subdivide().subdivide()
POINTS, TRIANGLES = np.array(BLOCK.vertices), np.array(BLOCK.faces)
SCATTER = np.random.default_rng(0).uniform(-1, 1, (3000, 3)) * [3, 2, 1.5]


def to_box(points, halves):
    beyond = np.abs(points) - halves
    return np.linalg.norm(beyond.clip(0), axis=-1) + beyond.max(axis=-1).clip(max=0)


def joined(*meshes):
    whole = trimesh.util.concatenate(meshes)
    return whole.vertices, whole.faces


def box(extents, centre=(0, 0, 0)):
    return trimesh.creation.box(extents).apply_translation(centre)


def flipped():
    triangles = TRIANGLES.copy()
    triangles[::5] = triangles[::5, ::-1]
    return POINTS, triangles


def with_fin():
    fin = [[*TRIANGLES[0, :2], len(POINTS)]]
    return np.vstack([POINTS, [5, 4, 3]]), np.vstack([TRIANGLES, fin])


def cracked():
    """One triangle has shrunk away from its neighbours."""
    corners = POINTS[TRIANGLES[0]]
    loose = corners + 1e-6 * (corners.mean(axis=0) - corners)
    return np.vstack([POINTS, loose]), np.vstack([TRIANGLES[1:], len(POINTS) + np.arange(3)])


DAMAGED = {
    "inside-out shell": lambda: (POINTS, TRIANGLES[:, ::-1]),
    "flipped triangles": flipped,
    "repeated triangles": lambda: (
        POINTS,
        np.vstack([TRIANGLES, TRIANGLES[:9], TRIANGLES[20:30, ::-1]]),
    ),
    "filled 2 holes": lambda: (POINTS, np.delete(TRIANGLES, [0, 64, 65, 66, 67, 150], axis=0)),
    "fin": with_fin,
    "closed cracks": cracked,
    "fused 2 solids": lambda: joined(box((3, 2, 1), (-0.5, 0, 0)), box((2, 2, 1), (1, 0, 0))),
    "fused": lambda: joined(box((2, 2, 1), (-1, 0, 0)), box((2, 2, 1), (1, 0, 0)).subdivide()),
    "wall": lambda: joined(box((2, 2, 1), (-1, 0, 0)), box((2, 2, 1), (1, 0, 0))),
    "buried": lambda: joined(BLOCK, box((1, 1, 0.5))),
}


@pytest.mark.parametrize("repair", DAMAGED)
def test_a_damaged_block_has_the_distance_of_the_block(tmp_path, repair):
    shape = read(surface(tmp_path / "block.stl", *DAMAGED[repair]()))
    assert shape.distance(SCATTER).distances == pytest.approx(
        to_box(SCATTER, [2, 1, 0.5]), abs=1e-5
    )
    assert repair in ", ".join(shape.repairs)


@pytest.mark.parametrize("name", ["a.stl", "B.STL", "c.obj", "d.ply", "e.Ply", "ü ä.stl"])
def test_each_format_gives_the_block_and_needs_no_repair(tmp_path, name):
    shape = read(surface(tmp_path / name, POINTS, TRIANGLES))
    assert shape.skin.volume == pytest.approx(8) and not shape.repairs


def test_both_forms_of_stl_may_begin_with_solid(tmp_path):
    (text := tmp_path / "text.stl").write_text(BLOCK.export(file_type="stl_ascii"))
    data = BLOCK.export(file_type="stl")
    (binary := tmp_path / "binary.stl").write_bytes(b"solid block".ljust(80) + data[80:])
    assert [read(path).skin.volume for path in (text, binary)] == pytest.approx([8, 8])


def test_an_obj_with_quads_and_texture_seams_is_closed(tmp_path):
    corners = [f"v {x} {y} {z}" for x in (0, 1) for y in (0, 2) for z in (0, 3)]
    quads = [(1, 2, 4, 3), (5, 7, 8, 6), (1, 5, 6, 2), (3, 4, 8, 7), (1, 3, 7, 5), (2, 6, 8, 4)]
    faces = [
        f"vt 0 0.{i}\nf " + " ".join(f"{v}/{i}" for v in quad) for i, quad in enumerate(quads, 1)
    ]
    (path := tmp_path / "quads.obj").write_text("\r\n".join(["mtllib gone.mtl", *corners, *faces]))
    assert read(path).skin.volume == pytest.approx(6) and not read(path).repairs


@pytest.mark.parametrize("turn", [1, -1])
def test_a_void_stays_one_when_all_is_inside_out(tmp_path, turn):
    void = box((1, 1, 0.5))
    void.invert()
    points, triangles = joined(BLOCK, void, box((1, 1, 1), (5, 0, 0)))
    skin = read(surface(tmp_path / "hollow.stl", points, triangles[:, ::turn])).skin
    assert skin.volume == pytest.approx(8 - 0.5 + 1) and skin.pieces().max() == 1


def test_the_sign_is_right_around_a_knife_edge(tmp_path):
    blade = trimesh.convex.convex_hull([[0, 0, 0], [0, 1, 0], [1, 0.5, 0.02], [1, 0.5, -0.02]])
    points = np.random.default_rng(0).uniform(-1, 1, (20_000, 3)) * [1.2, 1.2, 0.05]
    heights = np.einsum("pfa,fa->pf", points[:, None] - blade.triangles[:, 0], blade.face_normals)
    shape = read(surface(tmp_path / "blade.obj", blade.vertices, blade.faces))
    assert ((shape.distance(points).distances < 0) == (heights.max(axis=1) < 0)).all()


@pytest.mark.parametrize("scale, shift", [(1e-6, 0), (1e4, 0), (1, 3e3), (1, 5e6)])
@pytest.mark.parametrize("method", ["phifem-dual", "cutfem", "fem"])
def test_a_row_is_the_same_in_any_unit_and_place(tmp_path, method, scale, shift):
    def error(name, points):
        lines = [f"v {x!r} {y!r} {z!r}" for x, y, z in points.tolist()]
        lines += [f"f {a} {b} {c}" for a, b, c in TRIANGLES + 1]
        (tmp_path / name).write_text("\n".join(lines))
        return solved(tmp_path / name, method, 12)["l2"]

    moved = error("moved.obj", scale * POINTS + shift)
    assert moved == pytest.approx(error("here.obj", POINTS), rel=0.15 if method == "fem" else 0.02)


def test_a_row_says_what_was_repaired_and_stays_sound(tmp_path):
    rows = [
        solved(surface(tmp_path / name, *mesh), "cutfem", 16)
        for name, mesh in (("clean.stl", (POINTS, TRIANGLES)), ("bad.stl", flipped()))
    ]
    assert rows[1]["l2"] == pytest.approx(rows[0]["l2"], rel=1e-3)
    assert [row["repairs"] for row in rows] == ["", "bad.stl: turned 39 flipped triangles"]
    assert not rows[1]["message"]


@pytest.mark.parametrize("form", ["stl", "stl_ascii", "obj", "ply"])
@pytest.mark.parametrize("share", [0, 0.02, 0.5, 0.8])
def test_a_truncated_file_is_refused(tmp_path, form, share):
    data = trimesh.creation.icosphere(3).export(file_type=form)
    data = data.encode() if isinstance(data, str) else data
    (path := tmp_path / f"cut.{form[:3]}").write_bytes(data[: int(share * len(data))])
    assert ("truncated" if share else "empty") in refusal(path)


def test_a_sheet_is_refused(tmp_path):
    dome = trimesh.creation.icosphere(2)
    triangles = dome.faces[dome.triangles_center[:, 2] > 0]
    assert "not closed" in refusal(surface(tmp_path / "dome.stl", dome.vertices, triangles))


def test_a_hole_whose_rim_touches_itself_is_closed():
    """As the tessellation of a sliver face leaves it, with points of the rim repeated."""
    ring = np.array([[k, 0.1 * (k % 2), 0] for k in [*range(12), *range(11, 0, -1)]], float)
    fan = np.column_stack([np.arange(23), np.roll(np.arange(23), -1), np.full(23, 23)])
    _, lids, *_ = caps(np.vstack([ring, [5, 3, 4]]), fan)
    assert not len(open_edges(np.vstack([fan, lids])))


def test_the_limits_are_checked_before_reading(tmp_path):
    (ply := tmp_path / "huge.ply").write_text("ply\nelement face 99999999999\nend_header\n")
    assert "over the limit of 10,000,000" in refusal(ply)
    with (sparse := tmp_path / "huge.stl").open("wb") as file:
        file.truncate(limits.SHAPE_BYTES + 1)
    assert "bytes, over the limit" in refusal(sparse)
    with sparse.open("wb") as file:
        file.write(bytes(80) + (count := limits.TRIANGLES + 1).to_bytes(4, "little"))
        file.truncate(84 + 50 * count)
    assert "10,000,001 triangles, over" in refusal(sparse)


def test_a_lattice_is_exact_near_the_surface_and_asks_little_elsewhere(tmp_path):
    geometry = load_case(surface(tmp_path / "cube.stl", *joined(box((1, 1, 1))))).geometry
    axes = np.meshgrid(*(np.linspace(-0.7, 0.7, count) for count in (61, 58, 53)), indexing="ij")
    points, distance = np.stack(axes, axis=-1), geometry.sole_shape.distance
    distance.forget()
    values = distance.on_lattice(points, 0.02)
    assert values == pytest.approx(to_box(points, 0.5).clip(-0.02, 0.02), abs=1e-12)
    assert distance.memo.asked < 0.3 * values.size
