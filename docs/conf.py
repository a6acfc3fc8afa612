"""The Sphinx site. The Markdown pages hold no directives, so that they read as well in the repository."""

import re

import meshdepth

project, author = "meshdepth", "the meshdepth contributors"
copyright = author
release = meshdepth.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
myst_heading_anchors = 4
smartquotes = False  # They would turn a flag's two hyphens into a dash.
default_role = "py:obj"

add_module_names = False
autodoc_default_options = {
    "members": True,
    "special-members": "__call__",
    "inherited-members": "BaseEstimator, BaseException",
    "exclude-members": "get_metadata_routing",
}
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # The docstrings say in words what each argument takes.
numpydoc_show_class_members = False
numpydoc_class_members_toctree = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"meshdepth {release}"
html_static_path, html_css_files = ["static"], ["manual.css"]
html_copy_source = False


def with_menu(index: str) -> str:
    """The index, with a section of the side menu for each of its lists of pages."""
    lines = [index]
    for title, text in re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", index, re.MULTILINE):
        links = re.findall(r"^- \[(.*?)\]\((.*?)\)", text, re.MULTILINE)
        lines += ["```{toctree}", ":hidden:", f":caption: {title}"]
        lines += [*(f"{label} <{page}>" for label, page in links), "```"]
    return "\n".join(lines)


def with_scripts(gallery: str) -> str:
    """The gallery, with the scripts that a section links to shown in full at its end."""
    lines = []
    for section in re.split(r"^(?=##+ )", gallery, flags=re.MULTILINE):
        lines.append(section)
        for name in re.findall(r"\]\(\.\./examples/(\w+\.py)\)", section):
            lines += [f"```{{literalinclude}} ../examples/{name}", f":caption: {name}", "```", ""]
    return "\n".join(lines)


def setup(app):
    def expand(app, page, source):
        if change := {"index": with_menu, "gallery": with_scripts}.get(page):
            source[0] = change(source[0])

    app.connect("source-read", expand)
