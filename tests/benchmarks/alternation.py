"""Times the working tree and another commit in alternation, each in processes of its own.

A process keeps its own luck, such as its memory layout, so each pass starts new ones. A trial that
looks slower after the least passes gets all the others too.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.stats import binom
from trials import PHASES

ROOT = Path(__file__).resolve().parents[2]
ROUNDS, LEAST_PASSES, MOST_PASSES = 4, 3, 7
SUSPECT, SLOWER = 1.05, 1.1  # ratios of times
SIGNIFICANCE = 0.002


class BaseError(Exception):
    pass


@dataclass
class Side:
    """What one commit did with one trial."""

    row: dict = field(default_factory=dict)
    laps: list = field(default_factory=list)

    def seconds(self, phase):
        return np.array([lap[phase] for lap in self.laps])


def slow_down(old, new):
    """The median ratio of paired times, and whether it is a regression, by the sign test."""
    ratios = np.divide(new, old)
    chance = binom.sf((ratios > 1).sum() - 1, len(ratios), 0.5)
    return np.median(ratios), bool(np.median(ratios) > SLOWER and chance < SIGNIFICANCE)


def _output(*words, **options):
    done = subprocess.run(words, capture_output=True, **options)
    if done.returncode:
        raise BaseError(done.stderr.decode(errors="replace").strip()[-2000:])
    return done.stdout


def installed(name):
    """The folder with that commit's package, which is built once, and the commit's hash."""
    try:
        words = "git", "rev-parse", "--verify", "--end-of-options", f"{name}^{{commit}}"
        commit = _output(*words, cwd=ROOT).decode().strip()
    except BaseError:
        raise BaseError(f"BASE={name} is no commit of this repository") from None
    folder = Path(sys.prefix) / "commits" / commit
    marker = folder / "phibench" / "__init__.py"  # without it, the working tree would be imported
    if not marker.exists():
        with tempfile.TemporaryDirectory() as source:
            _output("tar", "-x", "-C", source, input=_output("git", "archive", commit, cwd=ROOT))
            pip = sys.executable, "-m", "pip", "install", "--no-deps", "--upgrade", "--target"
            _output(*pip, folder, source)
        marker.touch()
    return folder, commit


@contextmanager
def _process(folder):
    """Yields a function that asks it. Both commits get the same core and the same hashes."""
    environment = (
        os.environ | {"PYTHONHASHSEED": "0"} | ({"PYTHONPATH": str(folder)} if folder else {})
    )
    words = [sys.executable, Path(__file__).with_name("trials.py")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with subprocess.Popen(words, env=environment, **pipes) as process:

        def read():
            if not (line := process.stdout.readline()):
                raise BaseError(f"the code in {folder or ROOT} does not run the benchmarks")
            return json.loads(line)

        def ask(*request):
            print(json.dumps(request), file=process.stdin)
            return read()

        assert Path(read()).is_relative_to(folder or "/")
        os.sched_setaffinity(process.pid, {max(os.sched_getaffinity(0))})
        yield ask


def alternate(folder, trials):
    """For each trial, the base's side and the working tree's. A side's row may hold a `fault`."""
    found, waiting = defaultdict(lambda: (Side(), Side())), list(trials)
    for number in range(1, MOST_PASSES + 1):
        with _process(folder) as old, _process(None) as new:
            for trial in waiting:
                _pass(trial, list(zip(found[trial], (old, new), strict=True)))
        waiting = [t for t in waiting if found[t][0].laps]
        if not (waiting := [t for t in waiting if number < LEAST_PASSES or _is_suspect(*found[t])]):
            break
    return dict(found)


def _pass(trial, sides):
    for side, ask in sides:
        side.row = ask("row", trial)
    if not any("fault" in side.row for side, _ in sides):
        for number in range(ROUNDS):
            for side, ask in sides[:: -1 if number % 2 else 1]:
                side.laps.append(ask("lap", trial))


def _is_suspect(old, new):
    return any(slow_down(old.seconds(p), new.seconds(p))[0] > SUSPECT for p in PHASES)
