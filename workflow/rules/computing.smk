# Each rule runs the job of its name in jobs/computing.py. A job takes one physical core, or more if
# there are fewer cases than cores. While it keeps time, all others are paused.

from phibench.workflow.jobs.computing import (
    COMPILED,
    LADDERS,
    PUBLISHED,
    RACE,
    READ,
    REFERENCE,
    STUDY,
)

FIRST = 10**9  # a priority. That of a case's solves is the seconds that its race should take


rule read:
    input:
        launch.if_outdated("read"),
    output:
        READ,
    log:
        "results/logs/{case}/read.log",
    priority: FIRST
    resources:
        **launch.resources("read"),
    message:
        "Reading {wildcards.case}"
    run:
        launch.run(rule, wildcards, [*input, *output], log, threads)


rule compile:
    input:
        launch.if_outdated("compile"),
    output:
        COMPILED,
    log:
        "results/logs/compile.log",
    priority: FIRST
    threads: launch.threads("compile")
    resources:
        **launch.resources("compile"),
    message:
        "Forms for the assembler fenics; from an empty cache this takes a few minutes, once"
    run:
        launch.run(rule, wildcards, [*input, *output], log, threads)


rule reference:
    input:
        lambda w: computing.reading(w.case),
        launch.if_outdated("reference"),
    output:
        REFERENCE,
    log:
        "results/logs/{case}/reference.log",
    priority: launch.priority
    resources:
        **launch.resources("reference"),
    message:
        "A finer solution of {wildcards.case}, to estimate errors against"
    run:
        launch.run(rule, wildcards, [*input, *output], log, threads)


rule solve:
    input:
        lambda w: computing.groundwork(w.case),
        [COMPILED] * computing.compiles(),
        launch.if_outdated("solve"),
    output:
        LADDERS,
    log:
        "results/logs/{case}/solve.log",
    priority: launch.priority
    threads: launch.threads("solve")
    resources:
        **launch.resources("solve"),
    message:
        "Solving {wildcards.case}"
    run:
        launch.run(rule, wildcards, [*input, *output], log, threads)


rule race:
    input:
        lambda w: computing.groundwork(w.case),
        [LADDERS] * plan.has_ladders,
        launch.if_outdated("race"),
    output:
        RACE,
    log:
        "results/logs/{case}/race.log",
    priority: launch.priority
    threads: launch.threads("race")
    resources:
        **launch.resources("race"),
    message:
        "Racing on {wildcards.case}"
    run:
        launch.run(rule, wildcards, [*input, *output], log, threads)


rule published:
    input:
        [COMPILED] * computing.compiles(),
        launch.if_outdated("published"),
    output:
        PUBLISHED,
    log:
        "results/logs/{case}/published.log",
    priority: launch.priority
    resources:
        **launch.resources("published"),
    message:
        "Solving {wildcards.case} on the paper's finer grids"
    run:
        launch.run(rule, wildcards, [*input, *output], log, threads)


rule study:
    input:
        lambda w: computing.groundwork(*plan.ladders if w.study == SWEEP else ()),
        lambda w: [COMPILED] * computing.compiles(w.study),
        launch.if_outdated("study"),
    output:
        STUDY,
    log:
        "results/logs/study.{study}.log",
    priority: 30
    threads: launch.threads("study")
    resources:
        **launch.resources("study"),
    message:
        "The study of {wildcards.study}"
    run:
        launch.run(rule, wildcards, [*input, *output], log, threads)
