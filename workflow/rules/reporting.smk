# Each rule runs the job of its name in jobs/reporting.py.

from phibench.workflow.jobs.reporting import ALONE, CASE_PAGE, HTML, PDF, SETTLED, SIDE_VERDICTS
from phibench.workflow.jobs.reporting import (
    STUDY_PAGE,
    STUDY_TABLE,
    SUMMARY,
    TABLE,
    TRIALS,
    VERDICT,
)


rule table:
    input:
        reporting.ladders,
        reporting.readings,
        launch.if_outdated("table"),
    output:
        TABLE,
    log:
        "results/logs/table.log",
    localrule: True
    resources:
        **launch.resources("table"),
    message:
        "The results table"
    run:
        launch.run(rule, wildcards, [*input, *output], log, threads)


rule verdict_table:
    input:
        reporting.races,
        launch.if_outdated("verdict_table"),
    output:
        VERDICT,
        TRIALS,
        SIDE_VERDICTS,
    log:
        "results/logs/verdict.log",
    localrule: True
    resources:
        **launch.resources("verdict_table"),
    message:
        "The tables of the race"
    run:
        launch.run(rule, wildcards, [*input, *output], log, threads)


rule study_table:
    input:
        STUDY,
        launch.if_outdated("study_table"),
    output:
        STUDY_TABLE,
    log:
        "results/logs/table.{study}.log",
    localrule: True
    resources:
        **launch.resources("study_table"),
    message:
        "The table of the study of {wildcards.study}"
    run:
        launch.run(rule, wildcards, [*input, *output], log, threads)


rule case_figures:
    input:
        RACE,
        [LADDERS] * plan.has_ladders,
        launch.if_outdated("case_figures"),
    output:
        CASE_PAGE,
    log:
        "results/logs/{case}/figures.log",
    resources:
        **launch.resources("case_figures"),
    message:
        "Figures and tables of {wildcards.case}"
    run:
        launch.run(rule, wildcards, [*input, *output], log, threads)


rule study_figures:
    input:
        STUDY_TABLE,
        launch.if_outdated("study_figures"),
    output:
        STUDY_PAGE,
    log:
        "results/logs/figures.{study}.log",
    resources:
        **launch.resources("study_figures"),
    message:
        "Figures and tables of the study of {wildcards.study}"
    run:
        launch.run(rule, wildcards, [*input, *output], log, threads)


rule verdicts:
    input:
        TABLE,
        reporting.races,
        reporting.case_pages,
        expand(STUDY_TABLE, study=plan.studies),
        launch.if_outdated("verdicts"),
    output:
        SUMMARY,
    log:
        "results/logs/verdicts.log",
    resources:
        **launch.resources("verdicts"),
    message:
        "Verdicts"
    run:
        launch.run(rule, wildcards, [*input, *output], log, threads)


rule html:
    input:
        reporting.pages,
        launch.if_outdated("html"),
    output:
        HTML,
    log:
        "results/logs/html.log",
    resources:
        **launch.resources("html"),
    message:
        "The report as HTML"
    run:
        launch.run(rule, wildcards, [*input, *output], log, threads)


rule pdf:
    input:
        reporting.pages,
        launch.if_outdated("pdf"),
    output:
        PDF,
    log:
        "results/logs/pdf.log",
    resources:
        **launch.resources("pdf"),
    message:
        "The report as PDF"
    run:
        launch.run(rule, wildcards, [*input, *output], log, threads)


rule settle:
    input:
        HTML,
        PDF,
        VERDICT,
        TABLE,
        reporting.ladders,
        reporting.studies,
        reporting.races,
        launch.if_outdated("settle"),
    output:
        SETTLED,
    log:
        "results/logs/settle.log",
    localrule: True
    resources:
        **launch.resources("settle"),
    message:
        "The report is results/index.html and results/report.pdf"
    run:
        launch.run(rule, wildcards, [*input, *output], log, threads)


rule study_alone:
    input:
        STUDY_PAGE,
        STUDY,
        launch.if_outdated("study_alone"),
    output:
        ALONE,
    log:
        "results/logs/alone.{study}.log",
    localrule: True
    resources:
        **launch.resources("study_alone"),
    message:
        "The page is results/study-{wildcards.study}.html"
    run:
        launch.run(rule, wildcards, [*input, *output], log, threads)


for study in [*STUDIES, *[SWEEP] * (SWEEP in plan.studies)]:

    rule:
        name:
            study
        input:
            ALONE.format(study=study),


rule studies:
    input:
        expand(ALONE, study=STUDIES),
