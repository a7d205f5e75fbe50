# phibench: φ-FEM against fitted FEM. docs/running.md lists the targets and the config keys.

from pathlib import Path

from phibench.reports.layout import TEMPLATES
from phibench.reports.tables.verdict import SIDE_RACES
from phibench.workflow import HERE
from phibench.workflow.jobs import machine
from phibench.workflow.jobs.computing import fingerprint, is_compiled
from phibench.workflow.jobs.reporting import settle
from phibench.workflow.planning import estimates
from phibench.workflow.planning.runs import method_code
from phibench.workflow.planning.studies import STUDIES, SWEEP
from phibench.workflow.steering import launch

plan, computing, reporting = launch.prepare(workflow, config)


rule all:
    default_target: True
    input:
        "results/jobs/settled.json",
        "results/results.csv",
        "results/verdict.csv",
        "results/index.html",
        "results/report.pdf",


include: HERE / "rules" / "common.smk"
include: HERE / "rules" / "computing.smk"
include: HERE / "rules" / "reporting.smk"


onstart:
    launch.start(workflow, computing)
