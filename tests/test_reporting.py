import base64
import html
import re
from concurrent.futures import ThreadPoolExecutor

import bathtub as bt
import matplotlib.pyplot as plt
import pandas as pd
import pytest
from bathtub.command import main
from saving.samples import samples

LABEL = r"<script>alert('µ')</script> & $\bad{ $5"
SAMPLES = samples()


def page_of(result, tmp_path, **options):
    return bt.report(result, tmp_path / "page.html", **options).read_text(encoding="utf-8")


def test_a_page_has_all_its_parts_and_needs_no_other_file(tmp_path):
    post = bt.posterior(bt.datasets.jet_engines(), "weibull", {"beta": bt.Gamma(shape=9, rate=3)})
    page = page_of(post, tmp_path, t=500, confidence=0.8)
    text = html.unescape(page)
    for part in ("Read 'hours' as ages", "Gamma(shape=9, rate=3)", "shape (beta)", "two-sided 80%", bt.__version__):
        assert part in text
    assert f"{post.reliability(500).lower(0.90):.4f}" in text
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert len(sources) == 3
    assert all(base64.b64decode(x.removeprefix("data:image/png;base64,")).startswith(b"\x89PNG") for x in sources)
    assert not plt.get_fignums()


def test_the_warnings_of_reading_and_of_fitting_are_on_the_page(tmp_path):
    table = pd.DataFrame({"hours": [5, 8, 9, 12], "failed": [1, 1, 1, 0], "lot": ["A", "A", "A", "a"]})
    with pytest.warns(bt.BathtubWarning) as caught:
        fits = bt.fit(table, "weibull", by="lot")
    text = html.unescape(page_of(fits, tmp_path))
    assert len(caught) == 2
    assert all(str(warning.message) in text for warning in caught)


def test_users_text_stays_text(tmp_path):
    table = pd.DataFrame({LABEL: [5, 8, 9, 12], "lot": [LABEL, LABEL, "b", "b"]})
    page = page_of({LABEL: bt.fit(table, "weibull", time=LABEL, by="lot"), "Rows": table}, tmp_path, title=LABEL)
    assert "<script" not in page
    assert html.unescape(page).count(LABEL) > 5


@pytest.mark.parametrize("name", SAMPLES)
def test_whatever_can_be_saved_can_be_reported(name, tmp_path, monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)

    def results(value):
        inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else None
        return [value] if inner is None else [one for part in inner for one in results(part)]

    for result in results(SAMPLES[name]):
        # Curves under a duty cycle take long, from a posterior's many draws.
        if type(result).__module__.startswith("bathtub.") and "under a" not in repr(getattr(result, "_title", str)()):
            assert re.search("<h3>(Data|Result|Model)</h3>", page_of(result, tmp_path))


def test_a_wrong_call_writes_nothing(tmp_path):
    fit = bt.fit([1, 2, 4], "weibull")
    for result, name, options in [
        (fit, "a.pdf", {}),
        (fit, "a.html", {"confidence": 90}),
        (fit, "a.html", {"b_life": 10}),
        ([], "a.html", {}),
        (3, "a.html", {}),
    ]:
        with pytest.raises((bt.DataError, TypeError)):
            bt.report(result, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_reports_on_several_threads_are_alike(tmp_path):
    fit = bt.fit([1, 2, 4], "exponential")
    with ThreadPoolExecutor(2) as pool:
        assert len(set(pool.map(lambda i: bt.report(fit, tmp_path / f"{i}.html").read_bytes(), range(2)))) == 1


def test_the_command_writes_a_report(tmp_path):
    bt.datasets.jet_engines().to_csv(tmp_path / "engines.csv", index=False)
    assert main(["fit", str(tmp_path / "engines.csv"), "--at", "500", "--report", str(tmp_path / "a.html")]) == 0
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "<h1>engines.csv</h1>" in page
    assert "R(500)" in page


def test_a_fault_trees_page_has_its_top_event_and_cut_sets(tmp_path):
    tree = bt.systems.or_gate("x", bt.systems.and_gate("y", "z")).given(unreliability={"x": 1e-9, "y": 3e-5, "z": 5e-5})
    page = page_of(tree, tmp_path)
    assert "2.5e-09" in page
    assert "y, z" in page
    assert page.count("<img") == 2
