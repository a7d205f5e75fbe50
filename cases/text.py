"""From the bytes of a file to nested dicts and lists of strings, with the line of each key.

Every scalar stays a string, because YAML's own typing reads `210e9` as text and `no` as false.
"""

import codecs
import re
from pathlib import Path
from typing import Any

import yaml

from phibench.cases import limits
from phibench.cases.errors import InputError, Key, KeyedError

DECIMAL_COMMA = "a decimal comma? Write numbers with a point: 0.3, not 0,3"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(data: bytes) -> str:
    """Text as editors save it: UTF-8, UTF-16 or UTF-32, else the Western Windows code page."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:4]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.decode(encoding or "cp1252", errors="replace")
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
        self._source = re.sub(r"[ \t]+$", "", text, flags=re.MULTILINE)

    def parse(self) -> Any:
        try:
            _check_nesting(self._source)
            root = yaml.compose(self._source, Loader=yaml.BaseLoader)
        except yaml.MarkedYAMLError as error:
            raise InputError(self._explain(error)) from None
        except yaml.YAMLError:
            raise InputError("this is not a text file: it holds control characters") from None
        if not isinstance(root, yaml.MappingNode):
            raise InputError("expected lines of `key: value`; `phibench new FILE` writes a start")
        return self._convert(root, ())

    def line(self, key: Key) -> int | None:
        """The line of a key, or of its nearest ancestor that the file has."""
        ancestors = (key[:length] for length in range(len(key), 0, -1))
        return next((self._lines[known] for known in ancestors if known in self._lines), None)

    def may_have_decimal_comma(self, key: Key) -> bool:
        line = self.line(key)
        return line is not None and bool(re.search(r"\d,\d", self._text[line - 1].split("#")[0]))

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
        mapping = {}
        for name_node, value in node.value:
            name = str(name_node.value) if isinstance(name_node, yaml.ScalarNode) else "?"
            self._lines[(*key, name)] = name_node.start_mark.line + 1
            if name in mapping:
                raise KeyedError((*key, name), "this key is repeated; keep one of the two")
            if getattr(node, "flow_style", False) and value.value == "":
                _refuse_split_value(key, name)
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
        last = joined[-1] if joined else None
        if isinstance(last, str) and isinstance(item, str) and last.count("(") > last.count(")"):
            joined[-1] = f"{last},{item}"
        else:
            joined.append(item)
    return joined


def _refuse_split_value(key: Key, name: str) -> None:
    """Inside braces a comma ends the value, and what follows it looks like a key."""
    if name.count(")") > name.count("("):
        raise KeyedError(key, "inside {...}, put a formula that has a comma in quotes")
    if name[:1].isdigit():
        raise KeyedError(key, f"',{name}' stands alone: {DECIMAL_COMMA}")
