"""Imports run one way, as docs/architecture.md says."""

import ast
from pathlib import Path

import meshdepth

PACKAGE = Path(meshdepth.__file__).parent
LAYERS = "errors runtime mesh density solvers field io solve distribution analysis plot samples cli".split()  # noqa: SIM905
# A result's methods, such as plot and save, reach up when they are called.
RESULT_MODULES = {"field.py", "analysis/study.py", "analysis/difference.py"}


def test_no_module_imports_from_a_higher_layer():
    upward = []
    for path in PACKAGE.rglob("*.py"):
        name = path.relative_to(PACKAGE).as_posix()
        if name in ("__init__.py", "__main__.py"):
            continue
        allowed = LAYERS[: LAYERS.index(name.partition("/")[0].removesuffix(".py")) + 1]
        tree = ast.parse(path.read_text("utf-8"))
        for node in tree.body if name in RESULT_MODULES else ast.walk(tree):
            module = node.module if isinstance(node, ast.ImportFrom) else ""
            if module.startswith("meshdepth.") and module.split(".")[1] not in allowed:
                upward.append(f"{name} imports {module}")
    assert upward == []
