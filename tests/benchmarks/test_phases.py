"""Every phase of every method. `make bench` times them; `make test` runs each once, untimed."""

import os

import numpy as np
import pytest
from alternation import Side, slow_down
from trials import PHASES, TRIALS, lap, prepared

from phibench.reports.analysis.regressions import less_accurate
from phibench.reports.tables.columns import FORMAT
from phibench.reports.tables.table import as_table

ROUNDS = 9
WORSE = 0.02  # of an error, as for `phibench compare`
KEPT = (
    *("case", "method", "degree", "n", "dofs", "status", "l2", "h1", "solver", "peak_mb"),
    *("host", "cpu", "version", "commit"),
)
elapsed = [0.0]  # advanced by the phase under test alone


def phase_clock():
    return elapsed[0]


def each_phase(test):
    test = pytest.mark.parametrize("trial", TRIALS, ids=lambda t: "-".join(map(str, t)))(test)
    return pytest.mark.benchmark(timer=phase_clock)(pytest.mark.parametrize("phase", PHASES)(test))


def record(benchmark, row, phase, next_lap, rounds):
    side = Side(row)

    def run():
        side.laps.append(next_lap())
        elapsed[0] += side.laps[-1][phase]

    benchmark.pedantic(run, rounds=rounds)
    times = side.seconds(phase)
    assert min(times) > 0
    low, middle, high = np.percentile(times / side.seconds("yardstick"), [25, 50, 75])
    pace = np.median(times) / middle
    benchmark.extra_info.update({key: row[key] for key in KEPT}, format=FORMAT, series=phase)
    benchmark.extra_info.update(runs=len(times), yardstick=pace, time_spread=(high - low) * pace)


if not os.environ.get("PHIBENCH_BASE"):

    @each_phase
    def test_phase(benchmark, trial, phase):
        benchmark.group = f"{trial[0]}, {phase}"
        record(benchmark, prepared(*trial)[2], phase, lambda: lap(trial, [phase]), ROUNDS)

else:

    @each_phase
    @pytest.mark.parametrize("side", ["base", "now"])
    def test_phase(benchmark, against_base, trial, phase, side):
        old, new = against_base[trial]
        assert "fault" not in new.row, new.row["fault"]
        if "fault" in old.row:
            pytest.skip(f"the base cannot run it: {old.row['fault']}")
        own = old if side == "base" else new
        benchmark.group = f"{trial[0]}, {trial[1]}"
        record(benchmark, own.row, phase, iter(own.laps).__next__, len(own.laps))
        if side == "base":
            benchmark.extra_info["is_base"] = True
            return
        ratio, is_slower = slow_down(old.seconds(phase), new.seconds(phase))
        benchmark.extra_info.update(base=old.row["commit"], ratio=ratio)
        rows = [as_table([one.row]).iloc[0] for one in (old, new)]
        faults = [*less_accurate(*rows, WORSE)] if phase == "solve" else []
        faults += [f"slower: {phase} takes {ratio:.2f} times as long as at the base"] * is_slower
        if faults:
            pytest.fail("; ".join(faults), pytrace=False)
