"""Lays the pages out: as HTML that opens from disk, and as one typeset PDF."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from ...meshes.files import atomic, write_text
from ..layout import TEMPLATES
from ..typesetting import typeset
from .document import GROUPS

MOST_IN_FULL = 3  # cases, beyond which the PDF leaves out the details


def write_html(document: dict[str, Any], folder: Path) -> list[Path]:
    """It returns its files. The front page comes last, so that its links lead somewhere."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    slugs = {page["slug"] for page in document["pages"]}
    environment.filters["address"] = lambda link: f"{link}.html" if link in slugs else link
    blocks = (block for page in document["pages"] for block in page["blocks"])
    sources = {block["source"] for block in blocks if block["type"] == "equation"}
    equations = {source: _equation(source, folder) for source in sources}
    environment.filters["typeset"] = equations.get
    environment.filters["with_code"] = _with_code
    shared = {"listed": [page for page in document["pages"] if page["is_listed"]], "groups": GROUPS}
    template = environment.get_template("page.html")
    for page in reversed(document["pages"]):
        text = template.render(document | shared, page=page, is_whole="index" in slugs)
        write_text(folder / f"{page['slug']}.html", text)
    return [folder / name for name in (*equations.values(), *(f"{slug}.html" for slug in slugs))]


def _with_code(text: str) -> Markup:
    """A message sets the keys of a case file in backticks."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _equation(source: str, folder: Path) -> str:
    """Typesets it as an image, and returns that file's address."""
    address = f"equations/{hashlib.sha1(source.encode()).hexdigest()[:12]}.svg"
    setting = "#set page(width: auto, height: auto, margin: 4pt, fill: none)\n#set text(13pt)"
    write_text(folder / address, typeset(f"{setting}\n$ {source} $", folder, "svg").decode())
    return address


def write_pdf(document: dict[str, Any], path: Path) -> None:
    is_full = sum(page["group"] == "Cases" for page in document["pages"]) <= MOST_IN_FULL
    left_out = {"is_never_printed"} | (set() if is_full else {"is_detail"})
    pages = [
        page | {"blocks": [block for block in page["blocks"] if not left_out & block.keys()]}
        for page in document["pages"]
        if page["is_listed"]
    ]
    document = document | {"is_full": is_full, "pages": pages}
    # No font has a glyph for a control character.
    data = re.sub(r"(?<!\\)((?:\\\\)*)\\u00[01][0-9a-f]", r"\1 ", json.dumps(document))
    source = (TEMPLATES / "report.typ").read_text(encoding="utf-8")
    with atomic(path) as partial:
        partial.write_bytes(typeset(source, path.parent, document=data))
