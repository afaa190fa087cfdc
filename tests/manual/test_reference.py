"""The pages that must agree with the code, and the notebook."""

import runpy

import pytest
from process_support import ROOT

import nhqc_plugin as nhqc
from nhqc_plugin.dataset.adjustments import RULES


def test_the_api_page_is_current_and_has_every_public_name():
    maker = runpy.run_path(str(ROOT / "docs/make_api.py"))
    assert sorted(" ".join(maker["GROUPS"].values()).split()) == sorted(set(nhqc.__all__) - {"__version__"})
    assert (ROOT / "docs/api.md").read_text("utf-8") == maker["page"](), "run python docs/make_api.py"


def test_the_table_of_corrections_has_every_limit():
    table = (ROOT / "docs/theory.md").read_text("utf-8").split("## Corrections")[1].split("\n## ")[0]
    limits = [f"{rule.limit:g} {rule.unit}".strip() for rule in RULES.values() if rule.limit]
    assert [limit for limit in limits if table.count(f" {limit} |") < limits.count(limit)] == []


@pytest.mark.slow
def test_the_notebook_runs_and_shows_its_plots(tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "examples/tour.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    cells = [cell for cell in notebook.cells if cell.cell_type == "code" and ".plot(" in cell.source]
    assert cells and all(any("image/png" in each.get("data", ()) for each in cell.outputs) for cell in cells)
