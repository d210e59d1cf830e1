"""The examples in the README and the manual, and the notebooks."""

import inspect
import operator
import re
import runpy
import subprocess
import sys
from pathlib import Path

import bathtub as bt
import nbclient
import nbformat
import pytest

ROOT = Path(__file__).parent.parent
EXAMPLES = runpy.run_path(str(ROOT / "docs" / "examples.py"))
TRADE_TERMS = (
    "confidence interval,suspension,eta,characteristic life,MTTF,MTTR,RBD,FTA,ALT,HTOL,warranty,success run,"
    "preventive maintenance,burn-in,NHPP,MCF,SPRT,Weibayes,Crow-AMSAA,FIT,B10"
)


@pytest.mark.parametrize("page", EXAMPLES["PAGES"], ids=lambda page: page.relative_to(ROOT).as_posix())
def test_a_page_runs_and_its_links_lead_somewhere(page):
    EXAMPLES["run"](page, lambda figure, _: figure.canvas.draw())
    for link in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / link).exists(), link


def test_every_figure_is_on_a_page_and_every_module_in_the_reference():
    text = " ".join(page.read_text(encoding="utf-8") for page in EXAMPLES["PAGES"])
    assert [path.name for path in (ROOT / "docs" / "figures").iterdir() if f"figures/{path.name})" not in text] == []
    modules = [name for name in bt.__all__ if inspect.ismodule(getattr(bt, name))]
    assert [name for name in modules if f"::: bathtub.{name}" not in text] == []


def test_the_glossary_has_the_trades_terms():
    glossary = (ROOT / "docs" / "reference" / "glossary.md").read_text(encoding="utf-8").lower()
    assert [term for term in TRADE_TERMS.lower().split(",") if term not in glossary] == []


def test_every_name_that_a_page_or_a_message_mentions_exists():
    files = [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("src/**/*.rs"), *ROOT.glob("python/**/*.py")]
    mentioned = {name for file in files for name in re.findall(r"\bbt\.([\w.]*\w)", file.read_text(encoding="utf-8"))}
    assert len(mentioned) > 150
    for name in mentioned:
        operator.attrgetter(name)(bt)


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.name)
def test_a_notebook_runs_in_a_real_kernel_and_draws(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert any("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))
    assert path.stat().st_size < 300_000
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)


def test_the_demo_prints_a_summary_and_saves_a_plot(tmp_path):
    done = subprocess.run(
        [sys.executable, ROOT / "docs" / "demo.py", tmp_path / "plot.png"], capture_output=True, text=True, check=True
    )
    assert "R(500)" in done.stdout
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
