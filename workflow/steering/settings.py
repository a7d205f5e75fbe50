"""The config as the user wrote it, and on its way to the jobs of a cluster.

Snakemake reads each value as a number or as YAML, so the name 2026_01 would become 202601, and
`part #2.yaml` would become `part`. It also passes the config to a cluster's job through a shell.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from ...meshes.files import write_text
from ..planning.fingerprints import digest

NAMES = ("cases", "methods", "plugins", "studies")  # the keys whose values are text
HANDED = "handed_over"  # the key that names a file with the whole config
FOLDER = Path(".snakemake") / "phibench"


def as_written(config: Mapping[str, Any], settings: Any) -> dict[str, Any]:
    """`settings` are Snakemake's ConfigSettings."""
    if HANDED in config:
        return dict(json.loads(Path(config[HANDED]).read_text()))
    found = dict(config)
    for path in settings.configfiles:
        texts = yaml.load(path.read_bytes(), yaml.BaseLoader)
        found |= {key: texts[key] for key in NAMES if key in texts and config.get(key) is not None}
    for key, _, text in (word.partition("=") for word in settings.config_args or ()):
        is_list = isinstance(config.get(key), list) and text.lstrip("'\"").startswith("[")
        if key in NAMES and text and Path(text).exists():
            found[key] = [text]
        elif key in NAMES:
            found[key] = config[key] if is_list or not text else _unquoted(text)
    return found


def _unquoted(text: str) -> str:
    return text[1:-1] if text[0] == text[-1] and text[0] in "'\"" else text


def hand_over(config: Mapping[str, Any], settings: Any) -> None:
    path = FOLDER / f"{digest(config)}.json"
    write_text(path, json.dumps(config))
    settings.config_args = [f"{HANDED}={path}"]
