"""What the SLURM executor asks of a mock `sbatch`, which notes its arguments and runs nothing."""

import os
import subprocess
import sys

from phibench.workflow import HERE

TIMED = {"solve", "race", "published", "study"}
MOCKS = {
    "sbatch": 'echo "$@" >> "$(dirname "$0")/calls"; exit 1',
    **dict.fromkeys(("sacct", "sacctmgr", "scancel", "scontrol", "sinfo", "squeue"), "exit 0"),
}
SBATCH = 'SLURM_JOB_ID=1 sh >> "$(dirname "$0")/output" 2>&1; exit 1'
SRUN = 'while [ "${1#-}" != "$1" ]; do shift; done; exec "$@"'
# Submits the first job of each rule at once, in place of Snakemake's scheduler.
SUBMIT = """
import sys, time
from snakemake.cli import main
from snakemake.scheduling.job_scheduler import JobScheduler

def schedule(scheduler):
    time.sleep = lambda seconds: None  # the executor rests before each call
    for job in {job.rule.name: job for job in scheduler.workflow.dag.jobs}.values():
        if not job.is_local:
            scheduler._executor.run_job(job)
    __import__("os")._exit(0)

JobScheduler.schedule = schedule
main(sys.argv[1:])
"""


def test_every_timed_job_asks_for_a_node_of_its_own_whatever_resources_are_set(tmp_path):
    flags = (
        "--set-resources",
        "solve:runtime=77",
        "race:physical_cores=0",
        "race:slurm_extra='--nice=5'",
    )
    for name, script in MOCKS.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    words = [sys.executable, "-c", SUBMIT, "--snakefile", HERE / "Snakefile", *flags]
    words += ["--profile", HERE / "profiles" / "slurm", "--slurm-no-account"]
    words += ["--config", "methods=fem,phifem-direct", "studies=degrees"]
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    calls = {
        line.split("--comment rule_")[1].split()[0].split("_wildcards")[0]: line.split("--wrap")[0]
        for line in (tmp_path / "calls").read_text().splitlines()
    }
    assert {rule for rule, call in calls.items() if "--exclusive" in call.split()} == TIMED
    assert "reference" in calls and "-t 77" in calls["solve"] and "--nice=5" in calls["race"]


def test_a_job_gets_its_names_as_they_are_and_imports_nothing_from_the_working_folder(
    tmp_path, write_case
):
    """This `sbatch` runs its script at once."""
    mocks = MOCKS | {"sbatch": SBATCH, "srun": SRUN}
    (programs := tmp_path / "bin").mkdir()
    for name, script in mocks.items():
        (programs / name).write_text(f"#!/bin/sh\n{script}\n")
        (programs / name).chmod(0o755)
    (work := tmp_path / "work $x").mkdir()
    write_case().rename(work / (name := "$HOME `id` #1.yaml"))
    (work / "gmsh.py").write_text("raise SystemExit('the wrong gmsh')")
    words = [sys.executable, "-P", "-c", SUBMIT, "--snakefile", HERE / "Snakefile"]
    words += ["results/results.csv", "--profile", HERE / "profiles" / "slurm", "--slurm-no-account"]
    words += ["--config", f"cases={name}", "methods=fem", "levels=6", "repeats=0"]
    environment = os.environ | {"PATH": f"{programs}:{os.environ['PATH']}"}
    done = subprocess.run(words, cwd=work, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    output = (programs / "output").read_text()
    assert "HOME-id-1, fem, n = 6: ok" in output, output[-3000:]
