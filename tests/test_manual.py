"""The examples in the README and the manual, and the notebooks."""

import doctest
import operator
import re
import subprocess
import sys
from pathlib import Path

import bathtub as bt
import matplotlib.pyplot as plt
import nbclient
import nbformat
import pytest

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_a_page_runs_and_its_links_lead_somewhere(page, tmp_path, monkeypatch):
    """A `python` block is run. A `pycon` block must also print what it shows."""
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for language, code in re.findall(r"^```(python|pycon)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "python":
            exec(code, names)
        else:
            example = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
            assert runner.run(example, clear_globs=False).failed == 0
            names = example.globs
    plt.close("all")
    for link in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / link).exists(), link


def test_every_name_that_a_page_or_a_message_mentions_exists():
    files = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("src/**/*.rs"), *ROOT.glob("python/**/*.py")]
    mentioned = {name for file in files for name in re.findall(r"\bbt\.([\w.]*\w)", file.read_text(encoding="utf-8"))}
    assert len(mentioned) > 150
    for name in mentioned:
        operator.attrgetter(name)(bt)


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.name)
def test_a_notebook_runs_in_a_real_kernel_and_draws(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)


def test_the_demo_prints_a_summary_and_saves_a_plot(tmp_path):
    done = subprocess.run(
        [sys.executable, ROOT / "docs" / "demo.py", tmp_path / "plot.png"], capture_output=True, text=True, check=True
    )
    assert "R(500)" in done.stdout
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
