"""The `phibench` command. What is here needs no library, so it works when one is missing."""

import io
import os
import re
import sys
from importlib import import_module, metadata
from itertools import takewhile
from pathlib import Path
from typing import NoReturn

from . import HERE
from .doctor import doctor


def _check_settings(words: list[str]) -> None:
    """Snakemake answers these with a traceback."""
    settings = words[words.index("--config") + 1 :] if "--config" in words else []
    for word in takewhile(lambda word: not word.startswith("-"), settings):
        if not re.match(r"[A-Za-z_][\w-]+=", word):
            cure = "use levels=…" if word[:2] == "n=" else "write key=value, and targets before it"
            print(f"phibench: {word!r} cannot follow --config; {cure}", file=sys.stderr)
            sys.exit(2)


def run(arguments: list[str]) -> NoReturn:
    """Become Snakemake, on the workflow in this package."""
    words = list(arguments)
    _check_settings(words)
    for index, word in enumerate(words):
        flag, equals, name = word.rpartition("=")
        is_profile = "--profile" in (flag, words[index - 1] if index else "")
        if is_profile and name == "slurm" and not Path(name).exists():
            words[index] = f"{flag}{equals}{HERE / 'profiles' / name}"
    if Path("default").exists() and not any(w.startswith("--workflow-profile") for w in words):
        # Snakemake would take it for a profile.
        own = next(filter(Path.exists, (base / "profiles" / "default" for base in (Path(), HERE))))
        words.insert(0, f"--workflow-profile={own}")
    snakemake = [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(HERE / "Snakefile")]
    os.execv(sys.executable, [*snakemake, *words])


def main() -> int:
    arguments = sys.argv[1:]
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal may have no φ
        sys.stdout.reconfigure(errors="backslashreplace")
    if arguments[:1] == ["run"]:
        run(arguments[1:])
    if arguments == ["doctor"]:
        return doctor()
    if arguments == ["--version"]:
        print("phibench", metadata.version("phibench"))
        return 0
    try:
        import_module("phibench.methods")  # it must limit the threads before numpy loads
        from .cli import dispatch

        return dispatch(arguments)
    except ImportError as error:
        print(f"phibench: {error}; `phibench doctor` names the cure", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
