"""From the config key `cases` to files, each with a name of its own."""

from collections import Counter
from itertools import count
from pathlib import Path
from typing import NamedTuple

from ...cases import InputError
from ...cases.loading import case_name, files_in, find_case
from ...geometry.files.reading import is_shape, shape_suffix


class Source(NamedTuple):
    text: str  # a built-in name or a path
    name: str
    is_dispensable: bool  # whether the others go on without it, if it is faulty


def sources(given: list[str]) -> list[Source]:
    """Shapes and the files of a folder are many, and not named for a run. A clash of their names
    gets a suffix, and then a number."""
    found: dict[Path, Source] = {}
    for text in given:
        if is_shape(path := find_case(text)) or not path.is_dir():
            found.setdefault(path, Source(text, case_name(path), is_shape(path) and path.exists()))
        elif not (files := files_in(path)):
            raise InputError(f"{text}: the folder holds no case file and no shape")
        else:
            for file in files:
                found.setdefault(file, Source(str(Path(text) / file.name), case_name(file), True))
    uses = Counter(source.name for source in found.values())
    taken: dict[str, Source] = {}
    for path, source in sorted(found.items(), key=lambda item: item[1].is_dispensable):
        if not source.is_dispensable and (other := taken.get(source.name)):
            raise InputError(
                f"{other.text} and {source.text} are both named {other.name}; rename one"
            )
        stem = case_name(path, with_suffix=uses[source.name] > 1 and bool(shape_suffix(path)))
        names = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
        name = next(name for name in names if name not in taken)
        taken[name] = found[path] = source._replace(name=name)
    return list(found.values())
