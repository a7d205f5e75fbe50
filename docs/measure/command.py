"""Measures the sections of docs/measurements.md, and writes each one as soon as it has it."""

import argparse
import shutil
import sys
import traceback
from collections.abc import Callable
from pathlib import Path

from phibench.cases import builtin_names

from . import default_run, experiments, real_shapes
from .page import FIGURE, PAGE, CannotMeasure, write_section
from .runs import Run, origin_now, run_workflow

FROM_RUN: dict[str, Callable[[Run], str]] = {
    "overview": default_run.overview,
    "winners": default_run.winners,
    "standings": default_run.standings,
    "duels": default_run.duels,
    "meshing": default_run.meshing,
    "published": default_run.published,
    "orders": default_run.orders,
    "probes": default_run.probes,
    "conditioning": default_run.conditioning,
}
EXPERIMENTS: dict[str, Callable[[], str]] = {
    "high-degrees": experiments.high_degrees,
    "graded": experiments.graded,
    "hard-parts": experiments.hard_parts,
    "speed": experiments.speed,
    "growth": experiments.growth,
}
ON_FILES: dict[str, Callable[[Path], str]] = {
    "real-shapes": real_shapes.manufactured,
    "heated-shapes": real_shapes.heated,
}
USUAL = [*FROM_RUN, *EXPERIMENTS]
SECTIONS = [*USUAL, *ON_FILES, "drawn-shapes"]


def main(words: list[str]) -> int:
    """The status is 1 if a section could not be measured, and 2 if none was tried."""
    given = _arguments(words)
    try:
        run = _default_run(given.results) if FROM_RUN.keys() & given.sections else None
        written = [_update(name, run, given.shapes) for name in given.sections]
    except CannotMeasure as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. The sections that were finished are on the page.", file=sys.stderr)
        return 130
    return int(not all(written))


def _arguments(words: list[str]) -> argparse.Namespace:
    epilog = f"The sections are {', '.join(SECTIONS)}. The last three run only on request."
    parser = argparse.ArgumentParser("python docs/measure", description=__doc__, epilog=epilog)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="measure only these")
    parser.add_argument("--results", type=Path, help="read this finished default run")
    parser.add_argument("--shapes", type=Path, help="the folder with the files of real parts")
    given = parser.parse_intermixed_args(words)
    given.sections = given.sections or [*USUAL, *(ON_FILES if given.shapes else [])]
    if unknown := [name for name in given.sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]}. {epilog}")
    if on_files := [name for name in given.sections if name in ON_FILES]:
        missing = [
            n for n in real_shapes.SHAPES if not (given.shapes and (given.shapes / n).exists())
        ]
        if missing:
            files = ", ".join(missing)
            parser.error(f"{on_files[0]} needs --shapes, with a folder that has {files}")
    return given


def _default_run(folder: Path | None) -> Run:
    run = Run(folder) if folder else run_workflow("default")
    if "results" in run.tables and set(run["results"].case) != set(builtin_names()):
        raise CannotMeasure(f"{run.folder} is not of a default run: its cases are other ones.")
    return run


def _update(name: str, run: Run | None, shapes: Path) -> bool:
    """A section that fails keeps its table, and does not stop the others."""
    print(f"Measuring {name}", flush=True)
    try:
        write_section(PAGE, name, _measured(name, run, shapes))
        if run and name == "winners":
            shutil.copyfile(run.folder / "figures" / "index.race.svg", FIGURE)
    except Exception as error:
        reason = error if isinstance(error, CannotMeasure) else traceback.format_exc()
        print(f"{name} is not up to date: {reason}", file=sys.stderr)
        return False
    return True


def _measured(name: str, run: Run | None, shapes: Path) -> str:
    if run and name in FROM_RUN:
        return f"{FROM_RUN[name](run)}\n\n{run.origin}"
    origin = origin_now()
    if name in ON_FILES:
        return f"{ON_FILES[name](shapes)}\n\n{origin}"
    measure = experiments.drawn_shapes if name == "drawn-shapes" else EXPERIMENTS[name]
    return f"{measure()}\n\n{origin}"
