from dataclasses import replace


wildcard_constraints:
    case="[^/.]+",
    method="[^/.]+",
    study="|".join([*STUDIES, SWEEP]),


COMPILED = "results/jobs/compiled.json"
LADDER = "results/jobs/{case}/solve.{method}.json"
MESHES = "results/jobs/{case}/mesh.{kind}.json"
PUBLISHED = "results/jobs/{case}/published.json"
RACE = "results/jobs/{case}/race.json"
REFERENCE = "results/jobs/{case}/reference.json"
REFUSED = "results/jobs/refused.json"
STUDY = "results/jobs/study.{study}.json"

ALL_LADDERS = expand(LADDER, case=plan.ladders, method=plan.methods)
ALL_PUBLISHED = expand(PUBLISHED, case=filter(plan.published_runs, plan.ladders))
ALL_RACES = expand(RACE, case=plan.ladders)
ALL_REFUSED = [REFUSED] if plan.refused else []
ALL_PAGES = [
    "results/jobs/pages.json",
    *expand("results/jobs/{case}/page.json", case=plan.ladders),
    *expand("results/jobs/page.{study}.json", study=plan.studies),
]
DRAWING = {"machine": 1, "mem_mb": 1000, "runtime": 10}  # the resources of a page


def needs(share, runs_of):
    """The resources of a job, from its share of the machine and the runs that it solves."""
    return {
        "machine": share,
        "mem_mb": lambda wildcards: estimates.memory_mb(runs_of(wildcards)),
        "runtime": lambda wildcards: estimates.minutes(runs_of(wildcards)),
    }


def meshes_of(case, method):
    return MESHES.format(case=case, kind=plan.mesh_kind(case, method))


def compiled_for(runs):
    return [COMPILED] if any(map(is_compiled, runs)) else []


def reference_of(case):
    return [REFERENCE.format(case=case)] * len(computing.reference_steps(case))


def all_references():
    return [path for case in plan.ladders for path in reference_of(case)]


def all_meshes_and_references(_):
    meshes = {meshes_of(case, method) for case in plan.ladders for method in plan.methods}
    return sorted(meshes) + all_references()


def meshing_runs(case):
    """A mesh needs no more than a solve of degree 1 without factors."""
    runs = plan.runs(case, next(iter(plan.methods)))
    return [replace(run, degree=1, solver="iterative") for run in runs]
