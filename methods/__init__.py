"""One module per method, the pieces that they share, and the harness that measures them."""

import os
import warnings
from pathlib import Path

# Timings are of one thread. Open MPI needs no daemon for one process, and those of two may collide.
for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OMPI_MCA_ess_singleton_isolated"):
    os.environ[_name] = "1"
# Else Open MPI looks for fast networks, which takes 0.2 s in every worker.
os.environ.setdefault("OMPI_MCA_pml", "ob1")
# This tells Open MPI that srun started it; it would then abort for lack of a process manager.
os.environ.pop("SLURM_NODELIST", None)
# Else the cache would move whenever an environment is activated, and all would compile again.
os.environ.setdefault("DIJITSO_CACHE_DIR", str(Path.home() / ".cache" / "dijitso"))
warnings.filterwarnings("ignore", module="FIAT")  # of its own use of pkg_resources

from .task import Field, Solution, Task  # noqa: E402

__all__ = ["Field", "Solution", "Task"]
