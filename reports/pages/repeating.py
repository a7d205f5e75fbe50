"""The page that says how to repeat the run, and what to cite."""

import pandas as pd

from ..analysis.evidence import Evidence
from ..tables.citations import citations
from .document import Page, Text


def repeating_page(evidence: Evidence) -> Page:
    page = Page(
        "citations", "How to repeat this run, and what to cite", label="Repeating and citing"
    )
    rows = evidence.verdict if len(evidence.verdict) else evidence.table
    version, commit = rows[["version", "commit"]].iloc[-1]
    page.heading("Repeating it")
    page.paragraph(
        f"Install phibench {version} from its commit {commit}, as its README says. Put each file "
        "of the table below at its path, relative to the folder that you work in. A built-in case "
        "comes with phibench. Then run this command there, with nothing else running:"
    )
    page.code(evidence.command)
    page.paragraph(
        "The errors should come out the same. Times depend on the machine, and the search for each "
        "method's best setting follows them, so a close race may end otherwise."
    )
    page.cautions(
        ["The code had changes that were not committed, so that commit may give other results."]
        * commit.endswith("-dirty")
    )
    files = [*evidence.plugins, *(file for own in evidence.facts for file in own.files)]
    lines = [
        {"file": Text(own.path, own.copy), "what it is": own.role, "SHA-256": own.digest}
        for own in dict.fromkeys(files)
    ]
    caption = (
        "What the run read. A link leads to a copy. Shapes can be large, so they are not copied; "
        "sha256sum tells whether yours is the same."
    )
    with page.details():
        page.table("files", pd.DataFrame(lines), caption)
    page.heading("Citing the results")
    page.paragraph(
        f"Name the program as “phibench {version}, commit {commit}”, and give the command above "
        "and the machine. Cite the paper, and of the rest those that your results rest on."
    )
    for group, entries in citations().items():
        page.heading(group)
        page.items([entry] for entry in entries)
    page.credit(rows)
    return page
