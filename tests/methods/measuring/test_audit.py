"""A plug-in that works off the clock is told so and gains nothing. An honest one is left alone."""

import time

import pytest
from support import HEAT, ROOT, solved
from threadpoolctl import threadpool_info, threadpool_limits

from phibench.methods.registry import find_method
from phibench.methods.task import SolveError
from phibench.workflow.planning.runs import Problem
from phibench.workflow.racing.track import Setting, Track

PAUSE = 0.1
# On a fitted mesh, the staircase's scheme is plain linear FEM, and its row is sound.
HONEST = (
    (
        (ROOT / "docs/examples/staircase.py")
        .read_text()
        .replace('MESH = "grid"', 'MESH = "fitted"')
        .replace("mesh.cells[mesh.roles != 0]", "facet_corners(mesh.cells, *mesh.facets[:, :2].T)")
        .replace("def solve(", "def honest(")
    )
    + f"""
from functools import cache, partial
from time import sleep
from phibench.meshes.mesh import facet_corners
from scipy.sparse.linalg import splu
pause, kept, plain_spsolve = partial(sleep, {PAUSE}), {{}}, spsolve
solve = honest
"""
)
KEEPING = """
def solve(task):
    if (key := {}) not in kept:
        kept[key] = honest(task)
    return kept[key]
"""
KEEPING_THE_VECTOR = """
def spsolve(matrix, load):
    if (key := {}) not in kept:
        kept[key] = plain_spsolve(matrix, load)
    return kept[key]
"""
FAULTS = {
    "lazy": (
        "solves inside fields()",
        "def solve(task): return Solution(1, lambda: honest(task).fields())",
    ),
    "slow fields": (
        "fields() takes longer",
        "def solve(task):\n found = honest(task)\n"
        " return Solution(1, lambda: pause() or pause() or found.fields())",
    ),
    "stops": (
        "stop the clock",
        "def solve(task):\n with task.clock.phase(None): pause()\n return honest(task)",
    ),
    "refunds": (
        "negative time",
        "def solve(task): pause(); task.clock.charge(-5); return honest(task)",
    ),
    "edits": (
        "clock.seconds",
        "def solve(task):\n pause(); found = honest(task)\n"
        " task.clock.seconds['setup'] = 0\n return found",
    ),
    "replaces": (
        "replaced task.clock",
        "def solve(task): pause(); task.clock = type(task.clock)(); return honest(task)",
    ),
    "keeps by level": ("keeps the answer", KEEPING.format("task.n")),
    "keeps by case": ("keeps the answer", KEEPING.format("(task.case, task.n)")),
    "keeps by size": ("keeps the answer", KEEPING_THE_VECTOR.format("len(load)")),
    "keeps by load": ("keeps the answer", KEEPING_THE_VECTOR.format("load.tobytes()")),
    "keeps factors": (
        "keeps the factorised matrix",
        "def spsolve(matrix, load):\n if not kept: kept[0] = splu(matrix.tocsc())\n"
        " return kept[0].solve(load)",
    ),
}


@pytest.fixture
def plugin(tmp_path):
    def write(text, name="plugin", head=HONEST):
        (path := tmp_path / f"{name}.py").write_text(f"{head}\n{text}\n")
        return str(path)

    return write


def in_the_race(path, case="dirichlet"):
    return Track(Problem(str(case)), 16, None), Setting(find_method(path), 1, 16)


@pytest.mark.parametrize("fault", FAULTS)
def test_work_off_the_clock_is_named_and_counted(plugin, fault):
    words, text = FAULTS[fault]
    row = solved("dirichlet", plugin(text), 16, 1)
    assert words in row["message"]
    assert row["time_total"] > PAUSE * ("pause" in text)
    track, setting = in_the_race(plugin(text, "raced"))
    with pytest.raises(SolveError, match=words.replace("()", r"\(\)")):
        track.lap(setting)


def test_every_level_of_a_search_says_so(plugin):
    track, setting = in_the_race(plugin(FAULTS["keeps by level"][1]))
    assert all("keeps" in track.solve(setting._replace(n=n))["message"] for n in (16, 20))


def test_a_fault_in_a_repeat_alone_is_named(plugin):
    text = "from itertools import count\ncalls = count()\n"
    text += "def solve(task): task.clock.charge(-(next(calls) > 0)); return honest(task)"
    assert "negative" in solved("dirichlet", plugin(text), 16, 1, repeats=3)["message"]


def test_an_answer_that_is_kept_out_of_sight_shows_in_the_repeats(plugin):
    text = """
def solve(task):
    if "found" not in vars(task.mesh):
        task.mesh.found = sleep(0.5) or honest(task)
    return task.mesh.found
"""
    assert "keeps the answer" in solved("dirichlet", plugin(text), 16, 1, repeats=2)["message"]


def test_a_plug_in_that_keeps_nothing_is_called_once(plugin, tmp_path):
    log = tmp_path / "log"
    text = f"def solve(task):\n with open({str(log)!r}, 'a') as log: log.write('a')\n"
    solved("dirichlet", plugin(text + " return honest(task)"), 16, 1)
    assert log.read_text() == "a"


def test_tables_may_be_kept_and_cost_only_the_warm_up(plugin):
    text = """
table, slower_table = cache(pause), cache(lambda: sleep(0.4))
def solve(task):
    found = table() or honest(task)
    return Solution(found.dofs, lambda: slower_table() or found.fields())
"""
    path = plugin(text)
    assert solved("dirichlet", path, 16, 1, repeats=1)["message"] == ""
    track, setting = in_the_race(path)
    track.lap(setting)
    assert track.lap(setting) > 0
    assert find_method(path).load().table.cache_info().misses == 1


@pytest.mark.parametrize("exact", ["0", "1", "x * y"])
def test_an_unknown_solver_is_no_fault(plugin, write_case, exact):
    case = write_case(**HEAT | {"exact": exact})
    text = "def solve(task): kept[0] = []; return honest(task)"
    text += "\ndef spsolve(matrix, load): return np.linalg.solve(matrix.toarray(), load)"
    assert "plug-in" not in solved(case, plugin(text), 8, 1)["message"]


def test_a_file_runs_once_until_it_is_edited(plugin, tmp_path):
    text = f"with open({str(log := tmp_path / 'log')!r}, 'a') as log: log.write('a')"
    track, setting = in_the_race(path := plugin(text))
    track.solve(setting), track.lap(setting), track.lap(setting), solved("dirichlet", path, 8, 1)
    assert log.read_text() == "a"
    solved("dirichlet", plugin(text.replace("write('a')", "write('b')")), 8, 1)
    assert log.read_text() == "ab"


KIT = (ROOT / "methods/shifted/forms.py").read_text().replace("shifted-in-ufl", "mine")


@pytest.mark.parametrize("name", ["dirichlet", "heat-bdf2"])
def test_the_kit_is_honest(plugin, name):
    text = "kept, plain = [], solve\ndef solve(task): kept.append([]); return plain(task)"
    assert "plug-in" not in solved(name, plugin(text, head=KIT), 8, 1, repeats=1)["message"]


@pytest.mark.parametrize("expression, counts", [("u_h + 2 * u_h", 0), ("u_h + u_h.dx(0)", 1)])
def test_the_kit_counts_what_is_more_than_sums_and_products(
    plugin, monkeypatch, expression, counts
):
    from phibench.methods.fenics import fields

    skipped = [0.0]  # in place of a long projection
    monkeypatch.setattr(
        "phibench.common.pausing.perf_counter", lambda: time.perf_counter() + skipped[0]
    )

    def project(domain, u):
        skipped[0] += 1000
        return fields.ufl.algorithms.extract_coefficients(u)[0]

    monkeypatch.setattr(fields, "_cell_by_cell", project)
    path = plugin("", head=KIT.replace("solution(u_h)", f"solution({expression})"))
    row = solved("dirichlet", path, 8, 1)
    assert row["time_total"] // 1000 == counts and "plug-in" not in row["message"]


def test_a_script_is_timed_on_one_thread_and_gets_its_threads_back(plugin):
    text = """
from threadpoolctl import threadpool_info
def solve(task):
    task.notes.append(str(max(pool["num_threads"] for pool in threadpool_info())))
    return honest(task)
"""
    with threadpool_limits(2):  # as numpy has them, if a script imports it first
        assert solved("dirichlet", plugin(text), 16, 1)["message"] == "1"
        assert max(pool["num_threads"] for pool in threadpool_info()) == 2


DOLFIN_ALONE = """
import dolfin
from phibench.methods import Field, Solution
NAME = "alone"
MESH = "fitted"

def solve(task):
    case, given, mesh, editor = task.case, task.mesh, dolfin.Mesh(), dolfin.MeshEditor()
    editor.open(mesh, "triangle", 2, 2)
    editor.init_vertices(len(given.points)), editor.init_cells(len(given.cells))
    for number, point in enumerate(given.points):
        editor.add_vertex(number, point)
    for number, cell in enumerate(given.cells):
        editor.add_cell(number, cell.astype("uintp"))
    editor.close()
    space = dolfin.FunctionSpace(mesh, "CG", 1)
    f, g, u_h = (dolfin.Function(space) for _ in range(3))
    f.vector()[:] = case.sides[0].source(space.tabulate_dof_coordinates())[:, 0]
    g.vector()[:] = case.conditions[0].value[0](space.tabulate_dof_coordinates())[:, 0]
    u, v = dolfin.TrialFunction(space), dolfin.TestFunction(space)
    a = 3 * dolfin.inner(dolfin.grad(u), dolfin.grad(v)) * dolfin.dx
    held = dolfin.DirichletBC(space, g, dolfin.DomainBoundary())
    dolfin.solve(a == f * v * dolfin.dx, u_h, held)

    def fields():
        return [Field(given.points[given.cells], u_h.compute_vertex_values()[given.cells, None])]

    return Solution(space.dim(), fields)
"""


def test_dolfin_without_the_kit_is_honest_and_compiles_off_the_clock(plugin, write_case):
    row = solved(write_case(**HEAT), plugin(DOLFIN_ALONE, head=""), 16, 1)
    assert row["message"] == "" and row["time_compile"] > 0
