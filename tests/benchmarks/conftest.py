import os

import pandas as pd
import pytest
from alternation import BaseError, alternate, installed, slow_down
from trials import PHASES

LAPS = pytest.StashKey()


@pytest.fixture(scope="session")
def against_base(request):
    """Both commits' laps of the selected trials, if `make bench` was given a BASE."""
    items = [item for item in request.session.items if "against_base" in item.fixturenames]
    try:
        folder, commit = installed(os.environ["PHIBENCH_BASE"])
        found = alternate(folder, dict.fromkeys(item.callspec.params["trial"] for item in items))
    except BaseError as error:
        pytest.exit(str(error), 2)
    for old, _ in found.values():
        old.row["commit"] = commit[:7]
    request.config.stash[LAPS] = found
    return found


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter, config):
    ratios = {
        ", ".join(map(str, trial)): [slow_down(old.seconds(p), new.seconds(p))[0] for p in PHASES]
        for trial, (old, new) in config.stash.get(LAPS, {}).items()
        if old.laps
    }
    if ratios:
        terminalreporter.section("times now, over those of the base")
        terminalreporter.line(pd.DataFrame(ratios, index=PHASES).T.round(2).to_string())


@pytest.hookimpl(optionalhook=True)
def pytest_benchmark_update_json(output_json):
    """A saved run is that of the working tree. The base's times are kept beside it."""
    both = output_json["benchmarks"]
    if base := [one for one in both if one["extra_info"].get("is_base")]:
        output_json.update(benchmarks=[one for one in both if one not in base], base=base)
