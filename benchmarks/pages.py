"""Write measured tables into the docs, between ``<!-- table: NAME -->`` and ``<!-- end -->``."""

import re
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"


def markdown(header, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def write_table(page, name, table):
    """Replace a table in a page, and print it."""
    print(table, end="\n\n", flush=True)
    marked = re.compile(rf"(<!-- table: {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    text, count = marked.subn(
        lambda match: f"{match[1]}\n{table}\n\n{match[2]}", (DOCS / page).read_text("utf-8")
    )
    if count != 1:
        raise LookupError(f"{page} has {count} places for the table {name!r}.")
    unfinished = DOCS / f".{page}"
    unfinished.write_text(text, "utf-8")
    unfinished.replace(DOCS / page)
