import os

import pytest


@pytest.fixture(scope="session")
def against_base(request):
    """Both commits' laps of the selected trials, if `make bench` was given a BASE."""
    from alternation import BaseError, alternate, installed

    items = [item for item in request.session.items if "against_base" in item.fixturenames]
    try:
        folder, commit = installed(os.environ["PHIBENCH_BASE"])
        found = alternate(folder, dict.fromkeys(item.callspec.params["trial"] for item in items))
    except BaseError as error:
        pytest.exit(str(error), 2)
    for old, _ in found.values():
        old.row["commit"] = commit[:7]
    return found


@pytest.hookimpl(optionalhook=True)
def pytest_benchmark_update_json(output_json):
    """A saved run is that of the working tree. The base's times are kept beside it."""
    both = output_json["benchmarks"]
    if base := [one for one in both if one["extra_info"].get("is_base")]:
        output_json.update(benchmarks=[one for one in both if one not in base], base=base)
