"""Pictures in a real Jupyter kernel."""

import sys

import nbformat
from jupyter_client import KernelManager
from nbclient import NotebookClient

SETUP = """
import meshdepth as md
tent = md.Mesh([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0.3, 0.3, 0.05]], [[0, 1, 3], [1, 2, 3], [2, 0, 3]])
field, line = md.depth(tent, 1), md.depth(md.Mesh([[0], [1], [2]], [[0, 1], [1, 2]]), 1)
"""
PICTURES = {
    SETUP: 0,
    "field.plot()": 1,
    "plotter = field.plot()": 1,
    "field.plot(); field.plot(camera='z')": 2,
    "hidden = field.plot(show=False)": 0,
    "hidden": 1,
    "line.plot()": 1,
}


def test_each_picture_appears_once_and_nothing_else_is_said(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    manager = KernelManager(transport="ipc", ip=str(tmp_path / "kernel"))
    manager.kernel_spec.argv[0] = sys.executable
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code) for code in PICTURES])
    NotebookClient(notebook, km=manager, timeout=300).execute(cleanup_kc=True)
    for cell in notebook.cells:
        assert [output.text for output in cell.outputs if output.output_type == "stream"] == []
        assert sum("image/png" in output.data for output in cell.outputs) == PICTURES[cell.source], (
            cell.source
        )
