"""Whatever happens to a file, it is read or refused: no crash, no hang and no traceback."""

import os
import re
import subprocess
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from manners import drawn_part
from manners.families import EVERY_MANNER, FAMILIES, written
from shape_files import read

from phibench.cases import InputError
from phibench.common import worker
from phibench.geometry.files import limits

WORDS = b"-1", b"0", b"1e308", b"nan", b"inf", b"99999999999", b"1e-320", b"", b"4294967295", b"3"
NUMBER = re.compile(rb"-?\d+(\.\d+)?")
QUICK = {
    "svg": ["mask", "symbol", "lines", "css_transform"],
    "dxf": ["sheared_by_nested_blocks"],
    "surface": ["obj_relative", "obj_bridged", "stl_named", "ply_text", "ply_mixed", "ply_strips"],
    "slice": ["oblique", "nrrd_colour", "fax"],
}


def damaged(data, rng):
    for _ in range(rng.integers(1, 4)):
        start, end = np.sort(rng.integers(len(data) + 1, size=2))
        if rng.random() < 0.4:  # headers are at the start
            start = rng.integers(min(len(data), 400) + 1)
        match rng.integers(6):
            case 0:
                data = data[:start] + rng.bytes(4) + data[start + 4 :]
            case 1:
                data = data[:start] + data[start + rng.integers(1, 40) :]
            case 2:
                data = data[:end] + data[start:]
            case 3:
                data = data[:start] + b"\xff\xff\xff\x7f" + data[start + 4 :]
            case _ if found := NUMBER.search(data, start):
                data = data[: found.start()] + rng.choice(WORDS) + data[found.end() :]
    return data


def fuzz(folder, monkeypatch, family, name, rounds):
    for limit, value in {"SECONDS": 30, "SCAN_SECONDS": 60, "MEMORY_SHARE": 0.15}.items():
        monkeypatch.setattr(limits, limit, value)
    _, path, options = written(folder, family, name, 0)
    file = max(own for own in path.rglob("*") if own.is_file()) if path.is_dir() else path
    whole, rng = file.read_bytes(), np.random.default_rng([zlib.crc32(name.encode()), rounds])
    for _ in range(rounds):
        file.write_bytes(damaged(whole, rng))
        try:
            assert 0 < read(path, **options).skin.volume < np.inf
        except InputError as error:
            # OpenCASCADE is not ours to mend. For the rest, the helper is only a net.
            assert family == "cad" or "was stopped" not in str(error)


@pytest.mark.parametrize(
    "family, name", [(f, name) for f, names in QUICK.items() for name in names]
)
def test_a_damaged_file_is_read_or_refused(tmp_path, monkeypatch, family, name):
    fuzz(tmp_path, monkeypatch, family, name, rounds=12)


@pytest.mark.slow
@pytest.mark.parametrize("family, name", EVERY_MANNER)
def test_every_manner_is_fuzzed(tmp_path, monkeypatch, family, name):
    fuzz(tmp_path, monkeypatch, family, name, rounds=10 if family == "cad" else 100)


CRASH = """
import os, sys, time
from phibench.cases import InputError, load_case
from phibench.geometry.files import limits
from phibench.geometry.files.surfaces import obj

limits.SECONDS, obj.read = 1, lambda *_: {fault}
try:
    load_case(sys.argv[1])
except InputError as error:
    print(error)
"""


@pytest.mark.parametrize(
    "fault, cause", [("os.abort()", "killed by signal 6"), ("time.sleep(99)", "out of time")]
)
def test_a_reader_that_crashes_or_loops_costs_only_its_file(tmp_path, fault, cause):
    path = FAMILIES["surface"][0]["obj_tabs"](tmp_path / "part", drawn_part(0))
    words = [sys.executable, "-P", "-c", CRASH.format(fault=fault), path]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    assert f"part.obj: reading it was stopped ({cause}" in done.stdout


def test_a_program_with_threads_is_shielded_too():
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(partial(worker.call_apart, worker.Limits(), abs), [-1, -2])) == [1, 2]
        assert isinstance(
            pool.submit(worker.call_apart, worker.Limits(), os.abort).result(), worker.Died
        )
