from pathlib import Path
from string import Template

import yaml
from shape_files import svg

from . import rings

TEMPLATES = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text())
OPTIONS = {
    "cut_lines": {"use": "lines"},
    "framed": {"use": "fills"},
    "on_grey": {"threshold": 110},
    "on_black": {"invert": True},
}


def content(name, part):
    def data(ring):
        return "M" + " ".join(f"{x} {100 - y:.3f}" for x, y in ring) + "z"

    outer, hole = rings(part)
    return Template(TEMPLATES[name]).substitute(
        part=data(outer) + data(hole),
        outer=data(outer),
        hole=data(hole),
        turned=data(hole[::-1]),
        page='rect width="100" height="100"',
    )


def _writer(name):
    def write(path, part):
        return svg(path.with_suffix(".svg"), content(name, part)), OPTIONS.get(name, {})

    return write


MANNERS = {name: _writer(name) for name in TEMPLATES}
