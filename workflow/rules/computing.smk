# A job that keeps time takes the whole `machine`, so that nothing else of the pipeline runs beside it.
# A race takes one core, and waits for the whole machine before each final.
# The priorities gather the races, and the other jobs before and after, where they run side by side.
# Each `fingerprint` covers the case, the settings and the code that the job imports.


rule gmsh:
    output:
        MESHES,
    log:
        "results/logs/{case}/mesh.{kind}.log",
    wildcard_constraints:
        kind="fitted|fitted-unsplit|fitted-graded",
    priority: 2
    resources:
        **needs(machine.WHOLE, lambda w: meshing_runs(w.case)),
    params:
        fingerprint=lambda w: fingerprint(computing.mesh_steps(w.case, w.kind)),
    message:
        "Fitted meshes of {wildcards.case}"
    run:
        computing.make(computing.mesh_steps(wildcards.case, wildcards.kind), output[0], log[0])


use rule gmsh as grid with:
    wildcard_constraints:
        kind="grid",
    message:
        "Background grids of {wildcards.case}"


# Its fingerprint leaves the cases out, or editing one would rerun all. A solve compiles what it lacks.
rule compile:
    output:
        COMPILED,
    log:
        "results/logs/compile.log",
    priority: 3
    threads: 2
    resources:
        machine=1,
        mem_mb=4000,
        runtime=30,
    params:
        fingerprint=[method_code(method) for method in plan.methods.values() if method.is_phifem],
    message:
        "Forms for the assembler fenics; from an empty cache this takes a few minutes, once"
    run:
        computing.compile(threads, output[0], log[0])


rule reference:
    output:
        REFERENCE,
    log:
        "results/logs/{case}/reference.log",
    priority: 3
    resources:
        **needs(1, lambda w: [computing.reference_run(w.case)]),
    params:
        fingerprint=lambda w: fingerprint(computing.reference_steps(w.case)),
    message:
        "A finer solution of {wildcards.case}, to estimate errors against"
    run:
        computing.make(computing.reference_steps(wildcards.case), output[0], log[0], timed=False)


rule solve:
    input:
        compiled=lambda w: compiled_for(plan.runs(w.case, w.method)),
        meshes=lambda w: meshes_of(w.case, w.method),
        reference=lambda w: reference_of(w.case),
    output:
        LADDER,
    log:
        "results/logs/{case}/solve.{method}.log",
    priority: 2
    resources:
        **needs(machine.WHOLE, lambda w: plan.runs(w.case, w.method)),
    params:
        fingerprint=lambda w: fingerprint(computing.solve_steps(w.case, w.method)),
    message:
        "Solving {wildcards.case} with {wildcards.method}"
    run:
        computing.solve(wildcards, input, output[0], log[0])


rule race:
    input:
        ladders=expand(LADDER, method=plan.methods, allow_missing=True),
        reference=lambda w: reference_of(w.case),
    output:
        RACE,
    log:
        "results/logs/{case}/race.log",
    priority: 1
    resources:
        **needs(machine.CORE, lambda w: computing.largest_race_runs(w.case)),
    params:
        fingerprint=lambda w: computing.race_fingerprint(w.case),
    message:
        "Racing on {wildcards.case}"
    run:
        computing.race(wildcards.case, input, output[0], log[0])


rule published:
    input:
        compiled=lambda w: compiled_for(plan.published_runs(w.case)),
    output:
        PUBLISHED,
    log:
        "results/logs/{case}/published.log",
    priority: 2
    resources:
        **needs(machine.WHOLE, lambda w: plan.published_runs(w.case)),
    params:
        fingerprint=lambda w: fingerprint(computing.published_steps(w.case)),
    message:
        "Solving {wildcards.case} on the paper's finer grids"
    run:
        computing.make(computing.published_steps(wildcards.case), output[0], log[0])


rule study:
    input:
        compiled=lambda w: compiled_for(plan.study_runs(w.study)),
        references=lambda w: all_references() if w.study == SWEEP else [],
    output:
        STUDY,
    log:
        "results/logs/study.{study}.log",
    priority: 2
    resources:
        **needs(machine.WHOLE, lambda w: plan.study_runs(w.study)),
    params:
        fingerprint=lambda w: fingerprint(computing.study_steps(w.study)),
    message:
        "The study of {wildcards.study}"
    run:
        computing.make(computing.study_steps(wildcards.study, input.references), output[0], log[0])
