"""Where a number comes from: the machine, the code and the libraries."""

import json
import os
import platform
import re
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path

import psutil

LIBRARIES = (
    "fenics-dolfin",
    "multiphenics",
    "petsc4py",
    "gmsh",
    "mlhp",
    "ngsolve",
    "numpy",
    "snakemake",
)


def stamp() -> dict[str, str]:
    """The provenance columns of a row."""
    return {
        "host": platform.node(),
        "cpu": cpu_model(),
        "version": metadata.version("phibench"),
        "commit": commit(),
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
    }


@cache
def cpu_model() -> str:
    text = Path("/proc/cpuinfo").read_text()
    fields = dict(re.findall(r"^(model name|cpu family|model)\s*: (.+)$", text, re.MULTILINE))
    if len(fields) < 3:
        return platform.machine()
    # A virtual machine may give one name to several generations.
    return f"{fields['model name']} (family {fields['cpu family']}, model {fields['model']})"


def memory_mb() -> int:
    """What this machine, or the container on it, has."""
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    limit = Path("/sys/fs/cgroup/memory.max")
    if limit.exists() and (text := limit.read_text().strip()).isdigit():
        total = min(total, int(text))
    return total // 2**20


def cores() -> int:
    """How many processes run here at full speed: one to a physical core, within any quota."""
    counts = [len(os.sched_getaffinity(0)), psutil.cpu_count(logical=False) or 1]
    limit = Path("/sys/fs/cgroup/cpu.max")
    if limit.exists() and (words := limit.read_text().split())[0].isdigit():
        counts.append(int(words[0]) // int(words[1]))
    return max(min(counts), 1)


@cache
def commit() -> str:
    checkout = Path(__file__).resolve().parents[2]
    if (checkout / ".git").exists():
        command = ["git", "describe", "--always", "--dirty", "--abbrev=10", "--exclude=*"]
        try:
            return subprocess.check_output(command, cwd=checkout, text=True).strip()
        except (OSError, subprocess.CalledProcessError):
            return "unknown"
    origin = json.loads(metadata.distribution("phibench").read_text("direct_url.json") or "{}")
    return str(origin.get("vcs_info", {}).get("commit_id", "unknown"))[:10]


def versions() -> dict[str, str]:
    found = {"Python": platform.python_version()}
    for name in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found
