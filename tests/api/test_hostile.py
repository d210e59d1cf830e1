"""Bad input gets an answer or a clear error: never a panic, a hang or a silent NaN."""

import random
from pathlib import Path

import bathtub as bt
import pytest
from api import calls, fuzz, hostile, limits, surface

NAMES = list(hostile.subjects())
PARTS = 40


def test_every_public_call_is_among_those_tried():
    tried = {getattr(call.func, "__func__", call.func) for call in hostile.subjects().values()}
    wanted = {}
    for name, value in surface.exported().items():
        if not isinstance(value, type) or surface.is_made_by_users(value):
            wanted[name] = value
        for attribute, member in surface.members(value).items() if isinstance(value, type) else ():
            if (callable(member) or isinstance(member, classmethod)) and not attribute.startswith("_"):
                wanted[f"{name}.{attribute}"] = surface.function_of(member)
    missed = {name for name, function in wanted.items() if function not in tried and not name.startswith("datasets.")}
    # Files are damaged below and in tests/data, and frames there too. Users have no call to make these results.
    assert missed == {
        *(
            "load",
            "save",
            "report",
            "read_life_data",
            "systems.read_open_psa",
            "systems.write_open_psa",
            "testing.assert_matches",
            "LifeData.from_frame",
        ),
        *("inference.Diagnostics", "inference.TestOutcome", "planning.Verdict"),
    }


@pytest.mark.parametrize("part", range(PARTS))
def test_a_seeded_sample_of_spoilt_arguments(part):
    for name in NAMES[part::PARTS]:
        trials = [(what, trial) for what, trial in hostile.trials(name)[1:] if not hostile.is_drawn(name, what)]
        # The seed leaves out the call's number, so that adding a call changes no other's sample.
        for what, trial in random.Random(name.partition(":")[2]).sample(trials, min(2, len(trials))):
            try:
                trial()
            except Exception as error:
                pytest.fail(f"{name}, {what}: {error!r}")


@pytest.mark.parametrize("reader", fuzz.READERS)
def test_damaged_files(reader, tmp_path):
    read = [fuzz.trial(reader, seed, tmp_path / "damaged") for seed in range(300)]
    assert any(read)
    assert not all(read)


def test_files_whose_results_could_not_be_shown_are_refused(tmp_path):
    path, found = tmp_path / "damaged", Path(__file__).with_name("found.jsonl").read_bytes().splitlines()
    assert found
    for content in found:
        path.write_bytes(content)
        assert not fuzz.is_read("saved", path), content


@pytest.mark.parametrize("name", limits.LIMITS)
def test_past_a_limit(name):
    work, _, past = limits.LIMITS[name]
    with pytest.raises(bt.LimitError):
        work(past)


def test_a_tree_too_deep_to_save_leaves_no_file(tmp_path):
    tree = 1
    for _ in range(2000):
        tree = bt.decisions.Choice({"on": tree})
    with pytest.raises(bt.LimitError):
        bt.save(tree, tmp_path / "tree.json")
    assert list(tmp_path.iterdir()) == []


def test_a_likelihood_ratio_bound_at_almost_no_confidence_is_the_estimate():
    age = bt.fit(calls.NAMED, bt.Exponential, by="mode", bounds="likelihood-ratio").b_life(0.1)
    assert age.interval(1e-12) == pytest.approx((age.value, age.value), rel=1e-9)


def test_a_tiny_prior_on_the_unreported_keeps_its_digits():
    # All the unreported then belong to one category or the other: Beta(6, 6) or Beta(4, 8).
    share = bt.counts.Categories([3, 5], unreported=2, prior_unreported=1e-300)[0]
    assert share.mean == pytest.approx(0.5 * (6 / 12 + 4 / 12), rel=1e-12)


def test_limits_that_cross_warn():
    with pytest.warns(bt.BathtubWarning, match="cross at look 2"):
        bt.planning.watch([0, 500], exposure=[500, 510], prior=(1, 40)).interval()


@pytest.mark.parametrize(
    "spoilt",
    [
        lambda: bt.planning.watch([0, 2], exposure=[50, 90], prior=(1, -1)),
        lambda: bt.accelerated.similarity([[3], [1, 2, 4]]),
        lambda: bt.accelerated.Stress(load=float("nan")),
        lambda: bt.fit(hostile.DATA[0], bt.Gumbel),
        lambda: bt.Beta(a=2, b=5e-324).scaled_ttt(0.25),
        lambda: bt.accelerated.celsius([20, float("nan")]),
        lambda: bt.fit(hostile.DATA[1], bt.LinearHazard),
        lambda: bt.posterior(hostile.DATA[9], bt.Gamma),
        lambda: bt.posterior(calls.DATA, bt.Weibull).likelihood_level(1e-12),
        lambda: bt.nonparametric.rising_hazard(calls.DATA, jump=1.7e308, rate=0.5).hazard(5).sd,
        lambda: bt.nonparametric.piecewise_hazard(
            calls.DATA, [4, 8], between=[(0.5, 1), (0.25, 0.875)], prior=[(1, 1), (1, 1), (1, 1e18)]
        ),
        lambda: calls.PLANT.given(life=calls.LIFE, repair=1).simulate("availability", 1e15),
    ],
)
def test_what_once_gave_a_panic_a_hang_or_nonsense_is_refused(spoilt):
    with pytest.raises(bt.BathtubError, match=r"^(?!a fault)"):
        spoilt()
