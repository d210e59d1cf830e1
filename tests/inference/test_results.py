"""How results look, and how they behave around threads, forks and Ctrl-C."""

import os

import bathtub as bt
import numpy as np
import pytest
from processes import run


def test_a_summary_names_the_prior_and_the_statistic(engines):
    post = bt.posterior(engines, bt.Weibull, {bt.BLife(0.1): bt.Lognormal(mu=6.5, sigma=1)})
    table = post.summary(t=[500], confidence=0.8)
    assert table.index.tolist() == ["shape", "scale", "B10", "mean life", "R(500)"]
    assert table.statistic.tolist() == ["median"] * 4 + ["mean"]
    assert table.prior.tolist() == ["1/shape (reference)", "", "Lognormal(mu=6.5, sigma=1)", "", ""]
    assert tuple(table.loc["R(500)", ["lower", "upper"]]) == post.reliability(500).interval(0.8)
    assert "Lognormal(mu=6.5, sigma=1)" in repr(post)
    assert "<td>1/shape (reference)</td>" in post._repr_html_()


def test_estimates_follow_the_shape_of_the_question(engines):
    for model in (bt.fit(engines, bt.Weibull), bt.posterior(engines, bt.Weibull)):
        grid = model.reliability([[0, 300], [500, 900]])
        assert grid.lower(0.9).shape == grid.value.shape == grid.sd.shape == (2, 2)
        assert (grid.value[0, 0], grid.sd[0, 0], grid.lower(0.9)[0, 0]) == (1, 0, 1)
        assert grid.lower(0.9)[1, 0] == model.reliability(500).lower(0.9) == model[bt.Reliability(500)].lower(0.9)
        assert type(model.reliability(500).value) is float
        assert list(grid.to_frame()) == ["t", "value", "sd", "lower", "upper", "confidence", "method", "coverage"]
        assert "first 20 of 1,000" in repr(model.hazard(np.arange(1, 1001)))
        assert model.reliability([]).value.shape == (0,)


def test_a_reliability_near_one_is_never_shown_as_one(engines):
    assert "R(10) = 0.9999999524" in repr(bt.fit(engines, bt.Weibull).reliability(10))


def test_importing_is_quiet_and_light():
    assert (
        run("import sys; print([name for name in ('pandas', 'matplotlib', 'scipy') if name in sys.modules])") == "[]\n"
    )


LARGE = """
data = bt.LifeData(bt.Weibull(shape=2, scale=9).sample(200_000, seed=1))
answer = lambda: (bt.fit(data, bt.Weibull).parameters, bt.fit(data, bt.Gamma).b_life([0.1] * 18).lower().tolist())
"""


def test_the_number_of_threads_changes_no_bit():
    assert len({run(LARGE + "print(answer())", RAYON_NUM_THREADS=threads) for threads in ("1", "2", "5")}) == 1


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_gives_the_parents_answer():
    fork = "import os\nfirst = answer()\nif os.fork() == 0: os._exit(answer() != first)\nprint(os.wait()[1])"
    assert run(LARGE + fork) == "0\n"


def test_ctrl_c_stops_a_long_call_and_spoils_nothing():
    """The call would take many minutes, and the timer thread can fire only if the GIL is free."""
    code = """
        import signal, threading
        post = bt.posterior(bt.LifeData(np.arange(1, 40), np.arange(1, 40) % 2), bt.Gamma)
        before = post.hazard(9).mean
        threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
        try:
            post.hazard(np.linspace(1, 50, 200_000)).mean
        except KeyboardInterrupt:
            print(post.hazard(9).mean == before)
    """
    assert run(code) == "True\n"
