"""From the text of an SVG file to a plain tree, whose styles are all attributes.

It has no namespaces, no style sheets and no link to anything outside, so a renderer can have it.
"""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import Any
from xml.etree.ElementTree import Element

import cssselect2
import tinycss2
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring
from tinycss2.color4 import parse_color

from ....common.errors import InputError
from ..limits import unreadable

DEEPEST = 100  # groups within groups
_SVG, _LINK = "{http://www.w3.org/2000/svg}", "{http://www.w3.org/1999/xlink}href"
_COLOURS = "fill", "stroke", "color", "stop-color"
_VARIABLE = re.compile(r"var\(\s*(--[\w-]+)\s*(?:,((?:[^()]|\([^()]*\))*))?\)")
_SCREENS = "screen", "all", "only screen"
Colour = tuple[float, float, float, float]  # red, green, blue and opacity, from 0 to 1
Declaration = tuple[str, str, bool]  # its name, its value, and whether it is important


def plain_tree(data: bytes, notes: list[str]) -> Element:
    try:
        root: Element = fromstring(_decoded(data))
    except DefusedXmlException:
        raise InputError(
            "it declares XML entities, which are never expanded; save plain SVG"
        ) from None
    if root.tag.removeprefix(_SVG) != "svg":
        raise InputError(unreadable(".svg"))
    _strip(root, 0)
    sheets = ["".join(sheet.itertext()) for sheet in root.iter("style")]
    if b"<?xml-stylesheet" in data or any("@import" in sheet for sheet in sheets):
        notes.append("did not fetch the style sheet that it refers to")
    _cascade(root, sheets)
    _resolve(root, {})
    return root


def _decoded(data: bytes) -> bytes | str:
    """The XML parser lacks the encodings of East Asia."""
    declared = re.match(rb"""<\?xml[^>]{0,40}encoding=["']([\w-]+)""", data)
    return data.decode(declared[1].decode(), "replace") if declared else data


def check_depth(depth: int) -> None:
    if depth > DEEPEST:
        raise InputError(f"its groups or copies nest beyond the limit of {DEEPEST} levels")


def colour(text: str) -> Colour | None:
    """An ICC colour may follow the usual one. Of Lab and its kin, the lightness alone is kept."""
    found = parse_color(text.partition("icc-color")[0])
    if found is None or isinstance(found, str):
        return None
    if found.space in ("lab", "lch", "oklab", "oklch"):
        parts = [(found.coordinates[0] or 0) / (1 if found.space[:2] == "ok" else 100)] * 3
    else:
        parts = (found.to("srgb") if found.space in ("hsl", "hwb") else found).coordinates
    red, green, blue = (min(max(part or 0, 0), 1) for part in parts)
    return red, green, blue, found.alpha


def colour_text(parts: Colour) -> str:
    return "#" + "".join(f"{round(255 * part):02x}" for part in parts)


def _strip(element: Element, depth: int) -> None:
    """Of what editors keep there under namespaces of their own."""
    check_depth(depth)
    element.tag = element.tag.removeprefix(_SVG)
    link = element.get("href", element.get(_LINK, "")).strip()
    element.attrib = {k: v for k, v in element.items() if k[0] != "{" and k != "href"}
    if link.startswith("#") and element.tag not in ("image", "feImage"):
        element.set("href", link)
    elif link and element.tag == "use":
        raise InputError(f"it refers to {link[:80]!r}, and nothing is ever fetched")
    element[:] = [own for own in element if own.tag.startswith(_SVG) or own.tag[0] != "{"]
    for child in element:
        _strip(child, depth + 1)


def _cascade(root: Element, sheets: list[str]) -> None:
    """Attributes count least, then the rules by their order and weight, then `style`."""
    matcher = cssselect2.Matcher()
    for rule in (rule for sheet in sheets for rule in _rules(sheet)):
        try:
            selectors = cssselect2.compile_selector_list(rule.prelude)
        except cssselect2.SelectorError:
            continue  # as a browser does
        for selector in selectors:
            if not selector.pseudo_element:
                matcher.add_selector(selector, _declarations(rule.content))
    wrappers = cssselect2.ElementWrapper.from_xml_root(root).iter_subtree() if sheets else ()
    matches = {own.etree_element: matcher.match(own) for own in wrappers}
    parsed: dict[str, list[Declaration]] = {}
    for element in root.iter():
        if (style := element.attrib.pop("style", "")) not in parsed:
            parsed[style] = _declarations(style)
        found = [each for *_, own in matches.get(element, ()) for each in own] + parsed[style]
        for name, value, _ in sorted(found, key=lambda declaration: declaration[2]):
            names = ("marker-start", "marker-mid", "marker-end") if name == "marker" else (name,)
            element.attrib.update(dict.fromkeys(names, value))
        if element.tag == "style":
            element.clear()


def _rules(content: Any) -> Iterator[Any]:
    """Those that hold on a screen."""
    for rule in tinycss2.parse_stylesheet(content, skip_comments=True, skip_whitespace=True):
        if rule.type == "qualified-rule":
            yield rule
        elif rule.type == "at-rule" and rule.content:
            media = (part.strip() for part in tinycss2.serialize(rule.prelude).lower().split(","))
            if rule.lower_at_keyword == "layer" or set(media) & set(_SCREENS):
                yield from _rules(rule.content)


def _declarations(content: Any) -> list[Declaration]:
    found = [
        (own.lower_name, tinycss2.serialize(own.value).strip(), own.important)
        for own in tinycss2.parse_blocks_contents(content, skip_comments=True)
        if own.type == "declaration" and re.fullmatch(r"(--|[a-z])[a-z0-9_-]*", own.lower_name)
        if own.lower_name not in ("href", "style", "xmlns", "id")
    ]
    return [(name, _on_white(value), flag) for name, value, flag in found if _is_valid(name, value)]


def _on_white(value: str) -> str:
    """The first of two colours that are for a light and a dark screen."""
    if not value.lower().startswith("light-dark("):
        return value
    arguments = tinycss2.parse_component_value_list(value)[0].arguments
    return str(tinycss2.serialize(takewhile(lambda token: token != ",", arguments))).strip()


def _is_valid(name: str, value: str) -> bool:
    """A faulty colour in a style is as if it were not there."""
    text = _on_white(value).lower()
    is_word = text in ("none", "inherit", "currentcolor") or text.startswith("context-")
    return name not in _COLOURS or is_word or "url(" in text or "var(" in text or bool(colour(text))


def _resolve(element: Element, variables: dict[str, str]) -> None:
    """Puts in the values of variables, and gives colours and keywords one spelling."""
    own = {name: element.attrib.pop(name) for name in list(element.keys()) if name[:2] == "--"}
    variables = variables | own if own else variables
    for name, value in list(element.items()):
        if "var(" in value:
            value = _VARIABLE.sub(lambda m: variables.get(m[1].lower(), m[2] or "inherit"), value)
        value = value.strip()
        if len(value) < 13 and value.lower() in ("none", "inherit", "hidden", "evenodd"):
            value = value.lower() if name != "id" else value
        elif name in _COLOURS and value.lower() == "currentcolor":
            value = "currentColor" if name != "color" else "inherit"
        elif name in _COLOURS and not value.startswith(("url(", "context-")):
            value = colour_text(parts) if (parts := colour(value)) else "inherit"
        elif value.startswith("url("):
            value = re.sub(r"^url\(\s*['\"]?([^'\")\s]*)['\"]?\s*\)", r"url(\1)", value)
        element.set(name, value)
    for child in element:
        _resolve(child, variables)
