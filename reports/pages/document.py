"""A page of the report as plain data, which the HTML and the PDF templates both lay out.

All of it is text to them, never markup. Only equations are typeset, and none comes from a user.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import layout
from ..words import MISSING, plain

if TYPE_CHECKING:
    import pandas as pd

    from ..figures.noted import NotedFigure

GROUPS = ("Summary", "Cases", "Studies")


@dataclass(frozen=True)
class Text:
    text: str
    link: str = ""  # the slug of a page, or a file in the results folder
    mark: str = ""  # "good", "even", "bad" or "faint"
    # In a table: its number, by which it sorts and is exported, and what else it has to say.
    value: float | None = None
    note: str = ""
    image: str = ""  # a small picture before it

    def __str__(self) -> str:
        return self.text


def _run(value: Any, write: Callable[[Any], Any] = plain) -> dict[str, Any]:
    if isinstance(value, str | Text):
        return dict(vars(value if isinstance(value, Text) else Text(value)))
    if value is None or not math.isfinite(value):
        return _run(MISSING)
    number = int(value) if value == int(value) and abs(value) < 1e15 else float(value)
    return _run(write(value)) | {"value": number}


@dataclass
class Page:
    slug: str
    title: str
    group: str = "Summary"
    label: str = ""  # in the list of pages
    is_listed: bool = True  # if not, it is one of too many for that list and for the PDF
    blocks: list[dict[str, Any]] = field(default_factory=list)
    machines: list[str] = field(default_factory=list)

    def as_data(self) -> dict[str, Any]:
        return vars(self) | {"label": self.label or self.title}

    @property
    def files(self) -> list[Path]:
        """Those of its figures and its tables."""
        figures = [view["name"] for block in self.blocks for view in block.get("views", ())]
        tables = [block["name"] for block in self.blocks if block["type"] == "table"]
        names = [f"figures/{name}.{suffix}" for name in figures for suffix in ("svg", "pdf")]
        names += [f"tables/{name}.{suffix}" for name in tables for suffix in ("csv", "tex")]
        return [layout.RESULTS / name for name in names]

    @contextmanager
    def details(self, is_never_printed: bool = False) -> Iterator[None]:
        """What a PDF of many cases leaves to the HTML, or what any PDF does."""
        start = len(self.blocks)
        yield
        for block in self.blocks[start:]:
            block["is_never_printed" if is_never_printed else "is_detail"] = True

    def contents(self) -> None:
        """The place of the PDF's table of contents."""
        self.blocks.append({"type": "contents"})

    def heading(self, text: str) -> None:
        self.blocks.append({"type": "heading", "text": text})

    def paragraph(self, *runs: str | Text, kind: str = "paragraph") -> None:
        self.blocks.append({"type": kind, "runs": list(map(_run, runs))})

    def lead(self, text: str) -> None:
        self.paragraph(text, kind="lead")

    def cautions(self, texts: Iterable[str]) -> None:
        for text in texts:
            self.paragraph(text, kind="caution")

    def items(self, items: Iterable[Iterable[str | Text]]) -> None:
        if found := [list(map(_run, runs)) for runs in items]:
            self.blocks.append({"type": "list", "entries": found})

    def definitions(self, groups: Iterable[tuple[str, Mapping[str, str]]]) -> None:
        """Each group has a sentence, and the meaning of some names."""
        found = [{"text": text, "terms": list(terms.items())} for text, terms in groups if terms]
        self.blocks.append({"type": "definitions", "groups": found})

    def code(self, text: str) -> None:
        self.blocks.append({"type": "code", "text": text})

    def equation(self, source: str) -> None:
        """In Typst's notation."""
        self.blocks.append({"type": "equation", "source": source})

    def figure(
        self,
        name: str,
        figure: "NotedFigure | None",
        caption: str,
        narrow: "NotedFigure | None" = None,
    ) -> None:
        """The figure's own notes end the caption. On a phone, `narrow` takes its place."""
        from ..figures.style import save_figure

        if not figure:
            return
        name = f"{self.slug}.{name}"
        views = [{"name": name} | save_figure(figure, name)]
        if narrow:
            views.append({"name": f"{name}-narrow"} | save_figure(narrow, f"{name}-narrow"))
        caption = " ".join([caption, *figure.notes])
        self.blocks.append({"type": "figure", "name": name, "caption": caption, "views": views})

    def table(
        self,
        name: str,
        table: "pd.DataFrame",
        caption: str,
        formats: Mapping[str, Callable[[Any], Any]] | None = None,
    ) -> None:
        from .exports import write_exports

        if table.empty:
            return
        header, writers = list(table.columns), [(formats or {}).get(c, plain) for c in table]
        rows = [list(map(_run, row, writers)) for row in table.itertuples(index=False)]
        columns = list(zip(*rows, strict=True))
        numeric = [any(cell["value"] is not None for cell in cells) for cells in columns]
        numeric = [
            own or all(c["text"] == MISSING for c in cells)
            for own, cells in zip(numeric, columns, strict=True)
        ]
        name = f"{self.slug}.{name}"
        write_exports(name, header, rows, numeric)
        cells = {"header": header, "rows": rows, "numeric": numeric}
        self.blocks.append({"type": "table", "name": name, "caption": caption} | cells)

    def credit(self, rows: "pd.DataFrame") -> None:
        """Name the machines and the code that made these rows."""
        for (host, cpu, version, commit), own in rows.groupby(["host", "cpu", "version", "commit"]):
            made = f"phibench {version}, commit {commit}, {own.date.max()[:10]}"
            self.machines.append(f"{host}: {cpu}, one thread; {made}")


def assembled(pages: list[dict[str, Any]], colophon: dict[str, Any]) -> dict[str, Any]:
    return {"pages": sorted(pages, key=lambda page: GROUPS.index(page["group"]))} | colophon
