"""The same bits on any threads, processes or cluster; progress, Ctrl-C, fork and memory."""

import _thread
import multiprocessing
import os
import sys
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import bathtub as bt
import pytest
from distributed import Client, LocalCluster
from processes import run

SETUP = """
study = bt.Study(
    truth=bt.Weibull(shape=1.8, scale=1000),
    plan=bt.Plan(units=30, stop_failures=21),
    estimators={
        "mle": bt.estimators.MaximumLikelihood(bt.Weibull),
        "dp": bt.estimators.Dirichlet(guess=bt.Exponential(mean=900), weight=5),
    },
    target=bt.Reliability([100, 500]),
)
"""


@pytest.fixture
def study():
    names = {"bt": bt}
    exec(SETUP, names)
    return names["study"]


@pytest.mark.filterwarnings("ignore:every replication gave the same estimate")
@pytest.mark.parametrize("replications", [2, 257, 70_001, 300_000])
def test_threads_and_executors_change_no_bit(study, replications):
    expected = study.run(replications, seed=5, threads=1).to_frame()
    assert study.run(replications, seed=5).to_frame().equals(expected)
    with ThreadPoolExecutor(3) as executor:
        assert study.run(replications, seed=5, executor=executor).to_frame().equals(expected)
    assert not study.run(replications, seed=6).to_frame().equals(expected)


@pytest.mark.parametrize(
    "start", [name for name in ("fork", "spawn") if name in multiprocessing.get_all_start_methods()]
)
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_other_processes_change_no_bit(study, start):
    expected = study.run(20_000, seed=5).to_frame()
    with ProcessPoolExecutor(2, multiprocessing.get_context(start)) as executor:
        assert study.run(20_000, seed=5, threads=2, executor=executor).to_frame().equals(expected)


def test_a_dask_cluster_that_loses_a_worker_changes_no_bit(study):
    expected, killed = study.run(600_000, seed=5).to_frame(), []
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
        "silence_logs": 50,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        address, victim = next(iter(client.run(os.getpid).items()))

        def kill_in_mid_run():
            for _ in range(6000):
                if address in cluster.scheduler.workers and cluster.scheduler.workers[address].processing:
                    os.kill(victim, 9)
                    return killed.append(victim)
                time.sleep(0.005)

        killer = threading.Thread(target=kill_in_mid_run)
        killer.start()
        found = study.run(600_000, seed=5, executor=client.get_executor()).to_frame()
        killer.join()
    assert killed
    assert found.equals(expected)


def test_ctrl_c_stops_a_study_and_a_terminal_sees_its_progress():
    code = """
import io, signal, sys, threading

class Terminal(io.StringIO):
    def isatty(self):
        return True

    def write(self, text):
        first, written = "replications" not in self.getvalue(), super().write(text)
        if first and "replications" in text:
            threading.Timer(0, signal.raise_signal, [signal.SIGINT]).start()
        return written

sys.stderr = Terminal()
try:
    study.run(10**12, seed=1)
except KeyboardInterrupt:
    print("%" in sys.stderr.getvalue(), study.run(10, seed=1).replications)
"""
    assert run(SETUP + code) == "True 10\n"


def test_a_notebooks_stop_button_ends_the_wait_for_an_executor(study):
    free = threading.Event()
    with ThreadPoolExecutor(1) as executor:
        other_work = executor.submit(free.wait, 60)
        threading.Timer(0.3, _thread.interrupt_main).start()
        with pytest.raises(KeyboardInterrupt):
            study.run(1000, seed=1, executor=executor)
        assert not other_work.done()
        free.set()


def study_of(estimator):
    truth = bt.Weibull(shape=1.8, scale=1000)
    return bt.Study(truth=truth, plan=bt.Plan(units=5), estimators={"mine": estimator}, target="shape")


def test_a_study_hides_its_samples_warnings_without_touching_the_filters():
    filters = list(warnings.filters)

    def doubtful(data):
        bt.accelerated.Arrhenius(activation_energy=67)
        assert warnings.filters == filters
        return bt.fit(data, bt.Weibull)

    with ThreadPoolExecutor(4) as executor:
        assert study_of(doubtful).run(600, seed=1, executor=executor).to_frame()["no_estimate"].item() == 0


def test_an_estimator_that_cannot_reach_a_worker_says_so(study, monkeypatch):
    def in_a_notebook(data):
        return bt.fit(data, bt.Weibull)

    in_a_notebook.__module__, in_a_notebook.__qualname__ = "__main__", "in_a_notebook"
    monkeypatch.setattr(sys.modules["__main__"], "in_a_notebook", in_a_notebook, raising=False)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        for estimator in (in_a_notebook, lambda data: 1.0):
            with pytest.raises(bt.DataError, match=r"put the function in a \.py file"):
                study_of(estimator).run(10, seed=1, executor=executor)
        assert study.run(10, seed=1, executor=executor).replications == 10


def test_memory_does_not_grow_with_replications_and_a_pipe_sees_no_bar():
    pytest.importorskip("resource")
    code = """
import io, resource, sys
sys.stderr = io.StringIO()
blend, peaks = {"dp": study.estimators["dp"]}, []
cheap = bt.Study(truth=study.truth, plan=bt.Plan(units=2), estimators=blend, target=bt.Reliability(500))
for count in (10**6, 5 * 10**7):
    cheap.run(count, seed=1)
    peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
print(peaks[1] < 1.1 * peaks[0], repr(sys.stderr.getvalue()))
"""
    assert run(SETUP + code) == "True ''\n"
