# phibench: φ-FEM against fitted FEM. docs/running.md lists the targets and the config keys.

import signal
from importlib import import_module

from phibench.workflow.steering import stopping

stopping.stop_on(signal.SIGINT)  # before the slow imports

from phibench.workflow import HERE
from phibench.workflow.jobs.computing import *
from phibench.workflow.jobs.reporting import *
from phibench.workflow.planning.studies import STUDIES, SWEEP
from phibench.workflow.steering.launch import Launch

launch = Launch(workflow, config)
plan, computing, reporting = launch.plan, launch.computing, launch.reporting


wildcard_constraints:
    case="[^/.]+",
    study="|".join([*STUDIES, SWEEP]),


rule all:
    default_target: True
    input:
        SETTLED,


include: HERE / "rules" / "computing.smk"
include: HERE / "rules" / "reporting.smk"


onstart:
    launch.start()


onsuccess:
    launch.finish()
