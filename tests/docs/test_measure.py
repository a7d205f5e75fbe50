"""The command that writes docs/measurements.md."""

import sys

import pandas as pd
import pytest
from support import ROOT

sys.path.append(str(ROOT / "docs"))

from measure import command, default_run
from measure.page import PAGE, CannotMeasure, rounded, section_names, write_section
from measure.runs import Run

ORIGIN = {"cpu": "Z80", "commit": "0123456e89", "date": "2026-01-02T03:04:05+00:00"}


def marked(name, text="old"):
    return f"<!-- begin {name} -->\n\n{text}\n\n<!-- end {name} -->"


@pytest.fixture
def page(tmp_path, monkeypatch):
    path = tmp_path / "page.md"
    path.write_text(f"φ\n{marked('graded')}\nprose\n{marked('speed')}\n", "utf-8")
    monkeypatch.setattr(command, "PAGE", path)
    return path


def test_the_page_and_the_command_have_the_same_sections():
    assert sorted(section_names(PAGE)) == sorted(command.SECTIONS)


def test_only_the_text_between_the_markers_is_replaced(page):
    write_section(page, "graded", new := r"new \1")
    assert page.read_text("utf-8") == f"φ\n{marked('graded', new)}\nprose\n{marked('speed')}\n"


def test_a_lost_marker_costs_no_prose(page):
    page.write_text(text := page.read_text("utf-8").replace("<!-- end graded -->", ""), "utf-8")
    with pytest.raises(CannotMeasure, match="end graded"):
        write_section(page, "graded", "new")
    assert page.read_text("utf-8") == text


@pytest.mark.parametrize(
    ("fault", "order", "status"),
    [(RuntimeError, ["speed", "graded"], 1), (KeyboardInterrupt, ["graded", "speed"], 130)],
)
def test_a_failure_or_an_interruption_loses_nothing(page, monkeypatch, fault, order, status):
    def broken():
        raise fault

    monkeypatch.setattr(command, "EXPERIMENTS", {"graded": lambda: "new", "speed": broken})
    assert command.main(order) == status
    text = page.read_text("utf-8")
    assert "new\n\n*Measured on " in text and marked("speed") in text


def test_the_duels_of_a_known_race(tmp_path):
    """On `lame`, `fem` does not arrive, and `cutfem` is as fast as φ-FEM."""
    seconds = {
        "kirsch": {"fem-curved": 1, "phifem-dual": 2, "fem": 3, "cutfem": 4},
        "lame": {"phifem-dual": 1, "cutfem": 1, "fem-curved": 2, "fem": None},
    }
    rows = [
        {"case": case, "method": method, "target": 1e-3, "rounds": 3, **ORIGIN}
        | dict.fromkeys(("time", "ratio", "low", "high"), time)
        | ({"laps": f"{time} {time} {time}"} if time else {"message": "not reached"})
        for case, own in seconds.items()
        for method, time in own.items()
    ]
    for name in ("verdict", "race"):
        pd.DataFrame(rows).to_csv(tmp_path / f"{name}.csv", index=False)
    run = Run(tmp_path)
    assert default_run.duels(run).splitlines() == [
        "| φ-FEM against | faster | slower | tied | undecided |",
        "| --- | --- | --- | --- | --- |",
        "| `fem` | 2 | 0 | 0 | 0 |",
        "| the fastest fitted method | 1 | 1 | 0 | 0 |",
        "| `cutfem` | 1 | 0 | 1 | 0 |",
        "| `finite-cell` | 0 | 0 | 0 | 0 |",
    ]
    assert run.origin == "*Measured on Z80, at commit `0123456e89`, on 2026-01-02.*"


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        ({"commit": "abc"}, "more than one commit"),
        ({"cpu": "6502"}, "more than one cpu"),
        ({}, "not of a default run"),
    ],
)
def test_a_patched_or_partial_run_is_refused(page, tmp_path, capsys, other, reason):
    for name, origin in {"results": ORIGIN, "verdict": ORIGIN | other}.items():
        pd.DataFrame([{"case": "lame", **origin}]).to_csv(tmp_path / f"{name}.csv", index=False)
    assert command.main(["--results", str(tmp_path)]) == 2
    assert reason in capsys.readouterr().err


def test_numbers_keep_their_significant_digits():
    values = (0.0996, 0.2, 9.96, -1234, float("nan"))
    assert [rounded(value) for value in values] == ["0.10", "0.20", "10", "-1,200", ""]
