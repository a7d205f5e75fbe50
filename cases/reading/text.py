"""From the bytes of a file to nested dicts and lists of strings, with the line of each key.

Every scalar stays a string, because YAML's own typing reads `210e9` as text and `no` as false.
"""

import codecs
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from ...common import limits
from ...common.errors import DECIMAL_COMMA, InputError, Key, KeyedError
from ..schema import canonical_key

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_TAB_WIDTHS = (2, 4, 8)


def decode(data: bytes) -> str:
    """Text as editors save it: UTF-8, UTF-16 or UTF-32, else the Western Windows code page."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:4]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    if encoding:
        text = data.decode(encoding, errors="replace")
    else:  # byte by byte, because a pasted word may be all that is not UTF-8
        text = data.decode("utf-8", errors="surrogateescape").translate(_WESTERN)
    text = re.sub(r"\r\n?", "\n", text).rstrip("\x1a\0")
    return re.sub("[\ufeff\u200b]", "", re.sub("[\xa0\u2009\u202f]", " ", text))


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"the file is over the limit of {limits.FILE_BYTES:,} bytes")
    return decode(data)


class Document:
    """A YAML text as `data`, and where each key stands in it."""

    def __init__(self, text: str) -> None:
        self._text = text.split("\n")
        self._lines: dict[Key, int] = {}
        # Without trailing blanks, or the fences of a text that was copied from a page.
        lines = (line.rstrip(" \t") for line in self._text)
        self._source = "\n".join("" if re.fullmatch(r"```\w*", line) else line for line in lines)

    def parse(self) -> Any:
        try:
            return self._data(self._source)
        except yaml.MarkedYAMLError as error:
            readings = self._readings_of_tabs()
            if not readings or readings.count(readings[0]) < len(readings):
                raise InputError(self._explain(error)) from None
            return readings[0]

    def _readings_of_tabs(self) -> list[Any]:
        """YAML forbids tabs, for their width is unknown. Often every usual width says the same."""
        readings = []
        for width in _TAB_WIDTHS if "\t" in self._source else ():
            with suppress(yaml.MarkedYAMLError):
                readings.append(self._data(self._source.expandtabs(width)))
        return readings

    def _data(self, source: str) -> Any:
        try:
            _check_nesting(source)
            root = yaml.compose(source, Loader=yaml.BaseLoader)
        except yaml.reader.ReaderError:
            raise InputError("this is not a text file: it holds control characters") from None
        if not isinstance(root, yaml.MappingNode):
            raise InputError("expected lines of `key: value`; `phibench new FILE` writes a start")
        return self._convert(root, ())

    def line(self, key: Key) -> int | None:
        """The line of a key, or of its nearest ancestor that the file has."""
        ancestors = (key[:length] for length in range(len(key), 0, -1))
        return next((self._lines[known] for known in ancestors if known in self._lines), None)

    def may_have_decimal_comma(self, key: Key) -> bool:
        """On the line of a key, or of anything in it."""
        inner = (line for known, line in self._lines.items() if known[: len(key)] == key)
        lines = {self.line(key), *inner}
        return any(re.search(r"\d,\d", self._text[n - 1].split("#")[0]) for n in lines if n)

    def _explain(self, error: yaml.MarkedYAMLError) -> str:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        tabbed = "\t" in self._text[min(line, len(self._text)) - 1]
        cure = "Use spaces, not tabs" if tabbed else "Check indentation, brackets and quotes"
        return f"line {line} is not valid YAML ({error.problem}). {cure}."

    def _convert(self, node: yaml.Node, key: Key) -> Any:
        self._lines.setdefault(key, node.start_mark.line + 1)
        # Aliases can nest and multiply what a short file holds.
        if len(self._lines) > limits.YAML_VALUES or len(key) > limits.YAML_NESTING:
            raise InputError(
                f"the file is over the limit of {limits.YAML_VALUES:,} values "
                f"or {limits.YAML_NESTING} levels of nesting"
            )
        if isinstance(node, yaml.ScalarNode):
            return node.value
        if isinstance(node, yaml.SequenceNode):
            items = [self._convert(item, (*key, i)) for i, item in enumerate(node.value)]
            return _rejoin_calls(items) if node.flow_style else items
        mapping: dict[str, Any] = {}
        for name_node, value in node.value:
            name = str(name_node.value) if isinstance(name_node, yaml.ScalarNode) else "?"
            if getattr(node, "flow_style", False) and value.value == "":
                # Inside braces a comma ends the value, and what follows it looks like a key.
                if _is_unclosed(mapping.get(last := next(reversed(mapping), ""))):
                    mapping[last] += f",{name}"
                    continue
                if name[:1].isdigit():
                    raise KeyedError(key, f"',{name}' stands alone: {DECIMAL_COMMA}")
            name = name if key in (("constants",), ("shapes",)) else canonical_key(name)
            self._lines[(*key, name)] = name_node.start_mark.line + 1
            if name in mapping:
                raise KeyedError((*key, name), "this key is repeated; keep one of the two")
            mapping[name] = self._convert(value, (*key, name))
        return mapping


def _check_nesting(text: str) -> None:
    """Count brackets on the event stream, before the recursive composer meets them."""
    depth = 0
    for event in yaml.parse(text, Loader=yaml.BaseLoader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > limits.YAML_NESTING:
            raise InputError(f"nesting is over the limit of {limits.YAML_NESTING} levels")


def _rejoin_calls(items: list[Any]) -> list[Any]:
    """YAML splits `[max(x, 0), 1]` at every comma; put the function calls back together."""
    joined: list[Any] = []
    for item in items:
        if joined and _is_unclosed(joined[-1]) and isinstance(item, str):
            joined[-1] += f",{item}"
        else:
            joined.append(item)
    return joined


def _is_unclosed(value: Any) -> bool:
    return isinstance(value, str) and value.count("(") > value.count(")")
