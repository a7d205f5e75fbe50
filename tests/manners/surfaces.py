import codecs
import struct

import numpy as np
import shapely

from . import HEIGHT, registry, rings

MANNERS = {}
manner = registry(MANNERS)


def prism(part, caps="triangles"):
    """Points and faces. Each cap is triangles, two concave halves, or one face with a bridge."""
    outer, hole = rings(part)
    flat, first = np.vstack([outer, hole]), len(outer)
    count, around, within = len(flat), list(range(first)), list(range(first, len(flat)))
    start = first + np.linalg.norm(hole - outer[0], axis=1).argmin()
    within = within[start - first :] + within[: start - first]
    if caps == "triangles":
        index = {tuple(point): number for number, point in enumerate(flat)}
        pieces = shapely.orient_polygons(shapely.constrained_delaunay_triangles(part).geoms)
        top = [[index[point] for point in piece.exterior.coords[:3]] for piece in pieces]
    elif caps == "bridged":
        top = [[*around, 0, *within, start]]
    else:
        half = first // 2
        cut = np.linalg.norm(flat[within] - outer[half], axis=1).argmin()
        top = [[*around[: half + 1], *within[cut:], start], [*around[half:], 0, *within[: cut + 1]]]
    edges = [
        pair for ring in (around, within) for pair in zip(ring, np.roll(ring, -1), strict=True)
    ]
    faces = [[a, b, b + count, a + count] for a, b in edges]
    faces += [face[::-1] for face in top] + [[corner + count for corner in face] for face in top]
    points = np.vstack([np.insert(flat, 2, z, axis=1) for z in (0, HEIGHT)])
    return points, [list(map(int, face)) for face in faces]


def triangles(part):
    points, faces = prism(part)
    return points, [[face[0], *face[k : k + 2]] for face in faces for k in range(1, len(face) - 1)]


def _saved(path, suffix, data):
    (path := path.with_suffix(suffix)).write_bytes(
        data if isinstance(data, bytes) else data.encode()
    )
    return path


def _row(values):
    return " ".join(map(str, values))


def _obj(points, faces, first=1):
    lines = [f"v {_row(point)}" for point in points]
    return "\n".join(lines + [f"f {_row(np.add(face, first))}" for face in faces]) + "\n"


def _obj_manner(name, change, caps="triangles"):
    MANNERS[name] = lambda path, part: _saved(path, ".obj", change(_obj(*prism(part, caps))))


_obj_manner("obj_concave", str, "halves")
_obj_manner("obj_bridged", str, "bridged")
_obj_manner("obj_tabs", lambda text: text.replace(" ", "\t").replace("\n", "\r"))
_obj_manner("obj_byte_order_mark", lambda text: codecs.BOM_UTF8 + text.encode())
_obj_manner("obj_utf_16", lambda text: text.encode("utf-16"))
_obj_manner("obj_latin_1", lambda text: f"# µm, in C:\\parts\\\n{text}".encode("latin-1"))
_obj_manner("obj_continued", lambda text: text.replace("f ", "f \\\r\n"))


@manner
def obj_relative(path, part):
    """An object for each face, with colours and textures."""
    points, faces = prism(part)
    objects = []
    for face in faces:
        objects += ["o face", "vt 0 0", *(f"v {_row(point)} 1 0 0" for point in points[face])]
        objects.append("f " + " ".join(f"{k}/-1" for k in range(-len(face), 0)))
    return _saved(path, ".obj", "\n".join(objects))


def _stl(part, name):
    points, faces = triangles(part)
    corners = ("".join(f" vertex {_row(point)}\n" for point in points[face]) for face in faces)
    facets = "".join(f"facet normal 0 0 0\nouter loop\n{own}endloop\nendfacet\n" for own in corners)
    return f"solid {name}\n{facets}endsolid {name}\n"


MANNERS["stl_named"] = lambda path, part: _saved(path, ".stl", _stl(part, "vertex 1 µ endloop"))
MANNERS["stl_upper_case"] = lambda path, part: _saved(
    path, ".STL", codecs.BOM_UTF8 + _stl(part, "").upper().replace(" ", "\t").encode()
)


@manner
def stl_without_a_count(path, part):
    points, faces = triangles(part)
    records = (struct.pack("<12fH", 0, 0, 0, *points[face].ravel(), 0) for face in faces)
    return _saved(path, ".stl", b"solid".ljust(84, b"\0") + b"".join(records))


def _ply(form, points, elements):
    lines = ["ply", f"format {form} 1.0", "comment in µm", f"element vertex {len(points)}"]
    lines += ["property uchar red", *(f"property double {axis}" for axis in "xyz")]
    return "\n".join([*lines, *elements, "end_header\n"]).encode("latin-1")


def _faces_of(faces):
    return [
        f"element face {len(faces)}",
        "property list uchar int vertex_index",
        "property short a",
    ]


@manner
def ply_text(path, part):
    points, faces = prism(part, "halves")
    rows = [_row([9, *point]) for point in points] + [_row([len(f), *f, 7]) for f in faces]
    data = _ply("ascii", points, _faces_of(faces)) + "\n".join(rows).encode()
    return _saved(path, ".ply", codecs.BOM_UTF8 + data.replace(b" ", b"\t").replace(b"\n", b"\r\n"))


def _mixed_ply(form, order):
    def write(path, part):
        points, faces = prism(part)
        faces = [faces[k] for k in np.random.default_rng(0).permutation(len(faces))]
        rows = [struct.pack(f"{order}B3d", 9, *point) for point in points]
        rows += [struct.pack(f"{order}B{len(face)}ih", len(face), *face, 7) for face in faces]
        return _saved(path, ".ply", _ply(form, points, _faces_of(faces)) + b"".join(rows))

    return write


MANNERS["ply_mixed"] = _mixed_ply("binary_little_endian", "<")
MANNERS["ply_big_endian"] = _mixed_ply("binary_big_endian", ">")


@manner
def ply_strips(path, part):
    points, faces = prism(part)
    strips = [k for face in faces for k in (*face[:2], *face[:1:-1], -1)]
    rows = [_row([9, *point]) for point in points] + [_row([len(strips), *strips])]
    elements = ["element tristrips 1", "property list int int vertex_indices"]
    return _saved(path, ".ply", _ply("ascii", points, elements) + "\n".join(rows).encode())
