"""`phibench compare`, on stored files of format 1 and on altered copies of them."""

import json

import pytest
from support import ROOT

from phibench.reports.history import read_history
from phibench.reports.table import read_table, write_table
from phibench.workflow.cli import dispatch

TABLE = ROOT / "tests" / "data" / "results-format-1.csv"
RUN = ROOT / "tests" / "data" / "benchmarks-format-1.json"


@pytest.fixture
def compared(tmp_path, capsys):
    """The status and the output for a table whose `fem-curved` rows are changed."""

    def compare(**factors):
        table = read_table(TABLE)
        table["time_spread"] = 0.02 * table.time_total
        write_table(table, tmp_path / "old.csv")
        chosen = table.method == "fem-curved"
        for name, change in factors.items():
            table.loc[chosen, name] = change if isinstance(change, str) else change * table[name]
        write_table(table, tmp_path / "new.csv")
        status = dispatch(["compare", str(tmp_path / "old.csv"), str(tmp_path / "new.csv")])
        return status, capsys.readouterr().out

    return compare


@pytest.mark.parametrize(
    ("change", "status", "text"),
    [
        ({}, 0, "No regression"),
        ({"time_total": 1.3, "time_solve": 2}, 1, "mostly in solve"),
        ({"time_total": 1.5, "yardstick": 1.5}, 0, "No regression"),
        ({"time_total": 2, "yardstick": 1.5}, 1, "at the machine's old pace"),
        ({"yardstick": 0.7}, 0, "No regression"),
        ({"time_total": 1.1}, 0, "No regression"),
        ({"time_total": 1.3, "time_spread": 20}, 0, "No regression"),
        ({"time_total": 0.5, "l2": 0.5}, 0, "No regression"),
        ({"l2": 1.1}, 1, "less accurate: dirichlet, fem-curved"),
        ({"h1": float("nan")}, 1, "less accurate"),
        ({"status": "failed"}, 1, "now failed"),
        ({"time_total": 3, "cpu": "another"}, 0, "different machines: accuracy only"),
        ({"l2": 2, "host": "another"}, 1, "less accurate"),
    ],
)
def test_what_counts_as_a_regression(compared, change, status, text):
    found, output = compared(**change)
    assert found == status
    assert text in output


def test_a_stored_table_opens_whole(tmp_path):
    write_table(read_table(TABLE), tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == TABLE.read_text()


def test_stored_benchmarks_are_compared_too(tmp_path, capsys):
    run = json.loads(RUN.read_text())
    run["benchmarks"][-1]["extra_info"]["yardstick"] /= (
        1.3  # as long as before, on a faster machine
    )
    (tmp_path / "new.json").write_text(json.dumps(run))
    assert dispatch(["compare", str(RUN), str(RUN)]) == 0
    assert dispatch(["compare", str(RUN), str(tmp_path / "new.json")]) == 1
    assert "1 regression(s)" in capsys.readouterr().out
    rows, faults = read_history([RUN, tmp_path / "new.json", TABLE])
    assert (rows.run.max(), len(faults)) == (2, 1)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text.replace("\n1,", "\n2,"), "reads format 1, not 2"),
        (lambda text: text.replace("time_total", "total"), "no column time_total"),
        (lambda text: text + text.split("\n")[1], "is there twice"),
        (lambda text: text.replace(",", ";").replace(".", ","), "decimal comma"),
        (lambda text: text[: text.rindex(",ok,") + 4], "incomplete"),
        (lambda text: text.replace("\n1,", "\n1,other-"), "no row in common"),
        (lambda text: "", "not a results table"),
    ],
)
def test_a_faulty_table_is_bad_input(tmp_path, capsys, spoil, message):
    (tmp_path / "new.csv").write_text(spoil(TABLE.read_text()))
    assert dispatch(["compare", str(TABLE), str(tmp_path / "new.csv")]) == 2
    assert message in capsys.readouterr().err
