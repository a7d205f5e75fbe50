"""Errors that are the user's to fix. They print as one message, never as a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches

Key = tuple[str | int, ...]
DECIMAL_COMMA = "a decimal comma? Write numbers with a point: 0.3, not 0,3"


class InputError(ValueError):
    """Bad input. The message names the cause and, where there is one, the cure."""


class KeyedError(InputError):
    """Bad input at a key of a case file; the loader adds the file and the line."""

    def __init__(self, key: Key | str, message: str) -> None:
        super().__init__(message)
        self.key: Key = (key,) if isinstance(key, str) else key


class MeshingError(RuntimeError):
    """No usable mesh could be made. This is a result to report, not a fault of the input."""


def key_text(key: Key) -> str:
    """('conditions', 0, 'at') as `conditions[1].at`: people count from one."""
    parts = [f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key]
    return "".join(parts).lstrip(".")


def point_text(point: Iterable[float]) -> str:
    """To four digits, and with no round-off in the place of a zero."""
    size = max(map(abs, coordinates := list(point)))
    return f"({', '.join(f'{x if abs(x) > 1e-6 * size else 0:.4g}' for x in coordinates)})"


def printable(text: str) -> str:
    """With a mark in place of each byte of a name that is not UTF-8."""
    return text.encode(errors="surrogateescape").decode(errors="replace")


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def unknown(what: str, name: str, valid: Iterable[str]) -> str:
    """The message for a misspelt name, with the nearest valid one."""
    by_lowercase = {option.lower(): option for option in valid}
    nearest = get_close_matches(name.lower(), by_lowercase, n=1, cutoff=0.5)
    hint = f" Did you mean '{by_lowercase[nearest[0]]}'?" if nearest else ""
    return f"unknown {what} {name[:60]!r}.{hint} Valid: {', '.join(by_lowercase.values())}."
