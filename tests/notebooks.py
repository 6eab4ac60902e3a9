"""Runs the example notebook in a real kernel."""

import os
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FIRST_STEPS = Path(__file__).parents[1] / "examples" / "first_steps.ipynb"


def run_first_steps(folder, *, packages):
    """The markup that each cell with a plot showed. The kernel works in `folder`, and imports from `packages`."""
    notebook = nbformat.read(FIRST_STEPS, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell("import core, dashboard\nprint(ql, core, dashboard)"))
    environment = os.environ | {"PYTHONPATH": str(packages), "IPYTHONDIR": str(folder / "ipython")}
    NotebookClient(notebook, timeout=600).execute(cwd=str(folder), env=environment)
    *cells, last = (cell for cell in notebook.cells if cell.cell_type == "code")
    assert last.outputs[0].text.count(f"from '{packages}{os.sep}") == 3
    assert [output.text for cell in cells for output in cell.outputs if output.output_type == "stream"] == []
    figures = [cell.outputs[-1].data["text/html"] for cell in cells if "ql.plot(" in cell.source]
    assert len(figures) == 7
    assert all("Bokeh.embed.embed_items" in figure for figure in figures)
    assert (folder / "stress.pdf").read_bytes().startswith(b"%PDF")
    return figures
