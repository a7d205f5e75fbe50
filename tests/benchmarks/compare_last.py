"""Compares the newest saved run with the one before it from the same machine."""

import sys
from pathlib import Path

from phibench.reports.tables.history import read_history
from phibench.workflow.cli import dispatch

if __name__ == "__main__":
    rows, faults = read_history(sorted(Path(".benchmarks").glob("*/*.json")))
    print(*faults, sep="\n")
    last = rows.iloc[-1]
    files = rows[(rows.host == last.host) & (rows.cpu == last.cpu)].file.unique()
    if len(files) < 2:
        print("Saved the first run from this machine. The next one is compared with it.")
        sys.exit(0)
    print(f"{files[-2]} against {files[-1]}")
    sys.exit(dispatch(["compare", *files[-2:]]))
