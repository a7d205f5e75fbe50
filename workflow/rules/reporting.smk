localrules:
    refusals,
    table,
    verdict_table,
    study_table,
    settle,


rule refusals:
    output:
        REFUSED,
    log:
        "results/logs/refused.log",
    resources:
        machine=1,
    params:
        fingerprint=[*plan.refused.values(), *plan.methods],
    message:
        "The files that were left out"
    run:
        reporting.refusals(output[0], log[0])


rule table:
    input:
        ALL_LADDERS,
        ALL_PUBLISHED,
        ALL_REFUSED,
    output:
        "results/results.csv",
    log:
        "results/logs/table.log",
    resources:
        machine=1,
    params:
        fingerprint=reporting.fingerprint("tables/table.py"),
    message:
        "The results table"
    run:
        reporting.table(input, output[0], log[0])


rule verdict_table:
    input:
        ALL_RACES,
    output:
        verdict="results/verdict.csv",
        trials="results/race.csv",
        sides=expand("results/verdict-{race}.csv", race=SIDE_RACES),
    log:
        "results/logs/verdict.log",
    resources:
        machine=1,
    params:
        fingerprint=reporting.fingerprint("tables/verdict.py"),
        refused=list(plan.refused.values()),
    message:
        "The tables of the race"
    run:
        reporting.verdict_table(input, output, log[0])


use rule table as study_table with:
    input:
        STUDY,
    output:
        "results/studies/{study}.csv",
    log:
        "results/logs/table.{study}.log",
    message:
        "The table of the study of {wildcards.study}"


rule case_figures:
    input:
        ladders=expand(LADDER, method=plan.methods, allow_missing=True),
        race=RACE,
    output:
        "results/jobs/{case}/page.json",
    log:
        "results/logs/{case}/figures.log",
    resources:
        **(DRAWING | {"mem_mb": 1500}),
    params:
        fingerprint=reporting.fingerprint("pages/case_page.py"),
    message:
        "Figures and tables of {wildcards.case}"
    run:
        reporting.case_page(wildcards.case, input, output[0], log[0])


rule study_figures:
    input:
        rules.study_table.output,
    output:
        "results/jobs/page.{study}.json",
    log:
        "results/logs/figures.{study}.log",
    resources:
        **DRAWING,
    params:
        fingerprint=reporting.fingerprint("pages/study_pages.py"),
    message:
        "Figures and tables of the study of {wildcards.study}"
    run:
        reporting.study_page(wildcards.study, input[0], output[0], log[0])


rule verdicts:
    input:
        table=[rules.table.output[0]],
        races=ALL_RACES,
        studies=expand(rules.study_table.output, study=plan.studies),
        history=sorted(Path(".benchmarks").glob("*/*.json")),
    output:
        "results/jobs/pages.json",
    log:
        "results/logs/verdicts.log",
    resources:
        **DRAWING,
    params:
        fingerprint=reporting.fingerprint("pages/summary.py"),
    message:
        "Verdicts"
    run:
        reporting.summary_pages(input, output[0], log[0])


rule html:
    input:
        pages=ALL_PAGES,
        templates=[TEMPLATES / "page.html", TEMPLATES / "style.css"],
    output:
        "results/index.html",
    log:
        "results/logs/html.log",
    resources:
        **DRAWING,
    params:
        fingerprint=reporting.fingerprint("pages/rendering.py"),
        colophon=reporting.colophon(),
    message:
        "The report as HTML"
    run:
        reporting.html(input.pages, log[0])


rule pdf:
    input:
        pages=ALL_PAGES,
        template=TEMPLATES / "report.typ",
    output:
        "results/report.pdf",
    log:
        "results/logs/pdf.log",
    resources:
        **(DRAWING | {"mem_mb": 2000}),
    params:
        fingerprint=reporting.fingerprint("pages/rendering.py"),
        colophon=reporting.colophon(),
    message:
        "The report as PDF"
    run:
        reporting.pdf(input.pages, output[0], log[0])


rule settle:
    input:
        rules.html.output,
        rules.pdf.output,
        rules.verdict_table.output,
        rows=[*ALL_LADDERS, *ALL_PUBLISHED, *ALL_REFUSED, *expand(STUDY, study=plan.studies)],
        made=all_meshes_and_references,
        races=ALL_RACES,
    output:
        "results/jobs/settled.json",
    log:
        "results/logs/settle.log",
    resources:
        machine=1,
    message:
        "The report is results/index.html and results/report.pdf"
    run:
        settle(input.rows, input.made, output[0], input.races)


rule study_alone:
    input:
        page=rules.study_figures.output[0],
        rows=STUDY,
        templates=rules.html.input.templates,
    output:
        "results/jobs/alone.{study}.json",
    log:
        "results/logs/alone.{study}.log",
    localrule: True
    resources:
        machine=1,
    message:
        "The page is results/study-{wildcards.study}.html"
    run:
        reporting.html([input.page], log[0])
        settle([input.rows], [], output[0])


for study in [*STUDIES, *[SWEEP] * (SWEEP in plan.studies)]:

    rule:
        name:
            study
        input:
            expand(rules.study_alone.output, study=study),


rule studies:
    input:
        expand(rules.study_alone.output, study=STUDIES),
