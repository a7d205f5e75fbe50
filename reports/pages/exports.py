"""Every table of the report as CSV, with plain numbers, and as LaTeX, as it is shown.

The LaTeX is ASCII, compiles with pdflatex, and shrinks to the width of the text. A long table is
several tabulars, so that a page can end between them.
"""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

from ...meshes.files import write_text
from .. import layout
from ..tables.table import inert

Cell = dict[str, Any]  # a Text, as data
LONG = 30  # characters: a column with a longer cell wraps, at about this width
MOST_LINES = 36  # of one tabular
LONGEST = 900  # characters of a cell, which then fit on a page

_MATHEMATICS = {
    **{"×": r"\times", "≤": r"\le", "≥": r"\ge", "<": "<", ">": ">", "−": "-", "|": "|"},
    **{"†": r"\dagger", "‡": r"\ddagger", "★": r"\star", "≈": r"\approx", "±": r"\pm"},
    **{"∇": r"\nabla", "∂": r"\partial", "∞": r"\infty", "·": r"\cdot", "÷": r"\div"},
    **{"°": r"^\circ", "→": r"\to", "√": r"\surd", "∫": r"\int", "≠": r"\ne", "µ": r"\mu"},
}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_TEXT = (
    {character: rf"\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"–": "--", "—": "---", "[": "{[}", "]": "{]}", "*": "{*}", "…": r"\dots{}", '"': "''"}
    | {"“": "``", "”": "''", "‘": "`", "’": "'", "ß": r"\ss{}", "ø": r"\o{}", "æ": r"\ae{}"}
    | {character: f"${command}$" for character, command in _MATHEMATICS.items()}
)
_SCRIPTS = {"<super>": "^", "<sub>": "_"}


def latex(text: str) -> str:
    """A character that TeX has no glyph for is written as its number in Unicode."""
    words = (_breakable(word) for word in unicodedata.normalize("NFC", text).split())
    return re.sub(r"\$([_^])\{([^$]*)\}\$(?:\$\1\{[^$]*\}\$)+", _joined, " ".join(words))


def _breakable(word: str) -> str:
    pieces = (word[start : start + LONG // 2] for start in range(0, len(word), LONG // 2))
    joint = r"\allowbreak{}" if len(word) > LONG - 5 else ""
    return joint.join("".join(map(_character, piece)) for piece in pieces)


def _character(character: str) -> str:
    if character in _TEXT:
        return _TEXT[character]
    if " " <= character <= "~":
        return character
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name.capitalize() if character.isupper() else name}$"
    kind, plain = unicodedata.decomposition(character).partition(" ")[0], _plain(character)
    if kind in _SCRIPTS and plain.isascii():
        return f"${_SCRIPTS[kind]}{{{plain}}}$"
    if len(plain) == 2 and plain[0].isascii() and plain[0].isalpha() and plain[1] in _ACCENTS:
        return f"\\{_ACCENTS[plain[1]]}{{{plain[0]}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}\\allowbreak{{}}"


def _plain(character: str) -> str:
    return unicodedata.normalize("NFKD", character).replace("−", "-")


def _joined(run: re.Match[str]) -> str:
    """Raised or lowered characters in a row are one exponent or index."""
    return f"${run[1]}{{{''.join(re.findall(r'[{]([^}]*)[}]', run[0]))}}}$"


def write_exports(
    name: str, header: list[str], rows: list[list[Cell]], numeric: list[bool]
) -> None:
    folder = layout.RESULTS / "tables"
    write_text(folder / f"{name}.csv", _csv(header, rows, numeric))
    shown = [[cell["text"][:LONGEST] for cell in row] for row in rows]
    tabulars = (_tabular(header, part, numeric) for part in _parts(shown))
    write_text(
        folder / f"{name}.tex", "% needs \\usepackage{booktabs,graphicx}\n" + "\n".join(tabulars)
    )


def _csv(header: list[str], rows: list[list[Cell]], numeric: list[bool]) -> str:
    """What a cell says beside its number goes to a column of its own."""
    columns: list[list[Any]] = []
    for name, cells, is_numeric in zip(header, zip(*rows, strict=True), numeric, strict=True):
        columns.append([name, *(cell["value" if is_numeric else "text"] for cell in cells)])
        if any(notes := [cell["note"] for cell in cells]):
            columns.append([f"note on {name}", *notes])
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        map(inert, row) for row in zip(*columns, strict=True)
    )
    return text.getvalue()


def _parts(rows: list[list[str]]) -> Iterator[list[list[str]]]:
    part, lines = list[list[str]](), 0
    for row in rows:
        height = max(math.ceil(max(len(text), len(latex(text)) / 3) / LONG) for text in row) or 1
        if part and lines + height > MOST_LINES:
            yield part
            part, lines = [], 0
        part.append(row)
        lines += height
    yield part


def _tabular(header: list[str], rows: Sequence[list[str]], numeric: list[bool]) -> str:
    widths = (max(map(len, column)) for column in zip(header, *rows, strict=True))
    kinds = (
        "p{6.5cm}" if width > LONG else "r" if is_number else "l"
        for width, is_number in zip(widths, numeric, strict=True)
    )
    head, *body = (" & ".join(map(latex, row)) + r" \\" for row in [header, *rows])
    lines = [r"\noindent\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"]
    lines += [rf"\begin{{tabular}}{{{''.join(kinds)}}}", r"\toprule", head, r"\midrule", *body]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}}", ""])
