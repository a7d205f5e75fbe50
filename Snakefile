# phibench: φ-FEM against fitted FEM. docs/running.md lists the targets and the config keys.

from pathlib import Path

from phibench.reports.layout import TEMPLATES
from phibench.workflow import estimates, launch, machine
from phibench.workflow.computing import fingerprint
from phibench.workflow.entry import HERE
from phibench.workflow.reporting import settle
from phibench.workflow.runs import method_code
from phibench.workflow.studies import STUDIES

plan, computing, reporting = launch.prepare(workflow, config)


rule all:
    default_target: True
    input:
        "results/jobs/settled.json",
        "results/results.csv",
        "results/index.html",
        "results/report.pdf",


include: HERE / "rules" / "common.smk"
include: HERE / "rules" / "computing.smk"
include: HERE / "rules" / "reporting.smk"


onstart:
    launch.start(workflow, computing)
