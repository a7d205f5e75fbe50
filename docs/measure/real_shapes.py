"""The sections that race on the files of real parts."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from phibench.cases.reading.default_case import of_file

from .default_run import MAIN_METHODS
from .page import code, rounded, table
from .runs import RUNS, run_workflow

SHAPES = (  # the page says where each is from
    *("featuretype.STEP", "featuretype.STL", "Motor_holder_SO101_Base.step", "vertebra.stl"),
    *("spot_triangulated.obj", "humerus.stl", "liver.nii.gz", "wrench.dxf", "horse.png"),
)
HEATED: dict[str, Any] = {
    "source": 1,
    "conditions": [{"at": "boundary", "temperature": 0}],
    "target": {"error": 0.01},
}


def manufactured(folder: Path) -> str:
    return _race("shapes", [folder.resolve() / name for name in SHAPES], "size=quick")


def heated(folder: Path) -> str:
    """On all levels, since the finer solution that judges the race follows the finest of them."""
    return _race("heated", [_heated_case(folder.resolve() / name) for name in SHAPES])


def _heated_case(shape: Path) -> Path:
    """The case that the file is by itself, with physical data in place of the manufactured ones."""
    data = of_file(shape)[0] | HEATED
    data["shapes"]["body"]["file"] = str(shape)
    for key in ("constants", "exact", "perturbation"):
        del data[key]
    is_twin = sum(Path(name).stem == shape.stem for name in SHAPES) > 1
    name = shape.name.partition(".")[0] + f"-{shape.suffix[1:].lower()}" * is_twin
    path = RUNS / "heated-cases" / f"{name}.yaml"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(yaml.safe_dump(data))
    return path


def _race(name: str, cases: list[Path], *config: str) -> str:
    settings = [f"cases={','.join(map(str, cases))}", f"methods={','.join(MAIN_METHODS)}"]
    run = run_workflow(name, "--config", *config, "race=default", *settings)
    lines = []
    for case, rows in run["verdict"].groupby("case", sort=False):
        rows = rows.set_index("method").loc[MAIN_METHODS]
        lines.append({"shape": code(case), **rows.apply(_race_entry, axis=1).rename(code)})
    failed = (run["results"].status == "failed").sum()
    return f"{table(lines)}\n\nFailed rows on the levels that precede the race: {failed}."


def _race_entry(row: pd.Series) -> str:
    if np.isnan(row.time):
        reason = row.message.partition(":")[0]
        return "no verdict" if "the finer" in reason else reason
    return rounded(row.time) if row.outcome == "slower" else f"**{rounded(row.time)}**"
