"""Separate fits to many groups at once."""

import _thread
import io
import sys
import threading
import time
import warnings

import bathtub as bt
import numpy as np
import pandas as pd
import pytest


def parts(groups, units=6, seed=1):
    rng = np.random.default_rng(seed)
    lives = 1000 * rng.weibull(1.8, groups * units)
    ends = rng.uniform(300, 1200, len(lives))
    return pd.DataFrame(
        {"hours": np.minimum(lives, ends), "failed": lives < ends, "part": np.arange(len(lives)) % groups}
    )


@pytest.mark.filterwarnings("ignore::bathtub.BathtubWarning")
@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("weibull", {}),
        ("weibull", {"fixed": {"beta": 2}}),
        ("weibull", {"method": "rank-regression"}),
        ("exponential", {}),
        ("lognormal", {"bounds": "wald"}),
        ("gamma", {"bounds": "likelihood-ratio"}),
        ("gumbel", {}),
    ],
)
def test_each_row_is_that_of_the_group_alone(family, options):
    table = parts(12, units=4)
    table.loc[table.part == 3, "failed"] = False
    fits = bt.fit(table, family, by="part", **options)
    plain, full = fits.to_frame(), fits.to_frame(b_life=0.1, confidence=0.9)
    for part, rows in table.groupby("part"):
        try:
            alone = bt.fit(bt.LifeData(rows.hours, rows.failed), family, **options)
        except bt.NoEstimateError as error:
            alone = str(error)
        if isinstance(alone, str):
            assert (plain.note[part], full.note[part], part in fits) == (alone, alone, False)
            continue
        assert fits[part].parameters == alone.parameters
        assert plain.loc[part, list(alone.free)].tolist() == pytest.approx([alone[name].value for name in alone.free])
        if "method" in options:
            assert "B10: rank regression gives no" in full.note[part]
        else:
            assert full.loc[part, ["B10 lower", "B10 upper"]].tolist() == pytest.approx(alone.b_life(0.1).interval())


@pytest.mark.parametrize("family", bt._core.life_families())
def test_every_family_has_its_columns(family):
    ages = bt.Beta(a=3, b=4).sample(80, seed=1)
    try:
        alone = bt.fit(ages[::2], family).parameters
    except bt.NoEstimateError:
        return
    with warnings.catch_warnings(action="ignore"):
        row = bt.fit(ages, family, by=[0, 1] * 40).to_frame().iloc[0, 2:-1].to_dict()
    assert row == pytest.approx({name: alone[name] for name in row})


def test_bad_data_in_one_group_are_a_note():
    table = parts(3, units=20)
    table.loc[7, ["hours", "failed"]] = 0.0, True
    with pytest.warns(bt.BathtubWarning, match="group 1 has no fit: row 7: a failure at 0"):
        assert list(bt.fit(bt.LifeData(table.hours, table.failed, group=table.part), "weibull", by="group")) == [0, 2]


@pytest.mark.parametrize(
    "labels",
    [
        np.array([7, -3, 7, 2], np.int8),
        np.array([2**63 + 1, 5, 2**63 + 1, 9], np.uint64),
        np.array([10**12, 1, 10**12, 3]),
        pd.Categorical(["z", "a", " z", "b"]),
        [2.5, 1, 2.5, 2.0],
    ],
)
def test_labels_of_any_type_are_sorted(labels):
    data = bt.LifeData([1, 2, 3, 4], group=labels)
    assert bt.fit(data, "exponential", by="group").to_frame()["rate"].tolist() == pytest.approx([1 / 2, 1 / 4, 1 / 2])
    assert list(data.by_group()) == sorted(set(data.to_frame().group))


def test_separate_fits_run_on_a_dask_cluster():
    import dask.dataframe as frames
    import distributed

    def shape(rows):
        import bathtub as bt

        return bt.fit(rows, "weibull")["shape"].value

    table, local = (
        parts(20, units=30),
        {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None},
    )
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs={"dashboard": False}, **local
        ) as cluster,
        distributed.Client(cluster),
    ):
        groups = frames.from_pandas(table, npartitions=3).groupby("part")[["hours", "failed"]]
        found = groups.apply(shape, meta=("shape", float)).compute().sort_index()
    assert found.to_numpy() == pytest.approx(bt.fit(table, "weibull", by="part").to_frame()["shape"].to_numpy())


def long_runs():
    table, chart = parts(20_000, units=20), bt.warranty.Chart([9000] * 200, [[9] * n for n in range(200, 0, -1)])
    model = bt.warranty.posterior(chart, prior={"shape": bt.Gamma(shape=4, rate=4)})
    return {
        "groups": lambda: bt.fit(table, "weibull", by="part").to_frame(b_life=0.1, confidence=0.9),
        "spreads": lambda: bt.pooling.fit(table, "lognormal", by="part"),
        "refits": model.back_test,
    }


@pytest.mark.filterwarnings("ignore::bathtub.BathtubWarning")
def test_long_runs_show_progress_and_stop_on_ctrl_c(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if unit in text and not timers:
                timers.append((threading.Timer(0.05, _thread.interrupt_main), time.monotonic()))
                timers[0][0].start()
            return len(text)

    for unit, run in long_runs().items():
        timers = []
        monkeypatch.setattr(sys, "stderr", Terminal())
        with pytest.raises(KeyboardInterrupt):
            run()
        assert time.monotonic() - timers[0][1] < 10, unit
