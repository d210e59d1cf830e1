"""Availability against Markov chains solved in many digits, and simulation against both."""

import functools
import itertools
import random

import bathtub as bt
import mpmath
import numpy as np
import pytest
from bathtub.systems import k_of_n, parallel, series
from scipy import linalg
from systems.brute import BRIDGE, random_structure, states

close = functools.partial(pytest.approx, rel=1e-9, abs=0)


def exponentials(means):
    return {name: bt.Exponential(mean=mean) for name, mean in means.items()}


@mpmath.workdps(60)
def long_run(cases, moves, down):
    """(unavailability, failure frequency), where `moves(case)` gives (next case, mean time)."""
    place, flows = {case: i for i, case in enumerate(cases)}, mpmath.zeros(len(cases))
    for case in cases:
        for after, mean in moves(case):
            flows[place[after], place[case]] += 1 / mpmath.mpf(mean)
            flows[place[case], place[case]] -= 1 / mpmath.mpf(mean)
    flows[0, :] = mpmath.ones(1, len(cases))
    share = dict(zip(cases, mpmath.lu_solve(flows, mpmath.eye(len(cases))[:, 0]), strict=True))
    frequency = sum(share[c] / mean for c in cases if not down(c) for after, mean in moves(c) if down(after))
    return float(sum(share[case] for case in cases if down(case))), float(frequency)


def by_failed_sets(life, repair, down, stopped=lambda *_: False):
    def moves(case):
        return [(case ^ {n}, repair[n] if n in case else life[n]) for n in life if n in case or not stopped(n, case)]

    return long_run(states(life), moves, down)


def test_separate_repair():
    for seed in range(25):
        (structure, failed), rng = random_structure(seed, size=4), random.Random(seed)
        life, repair = ({name: 10 ** rng.uniform(*span) for name in structure.components} for span in [(0, 9), (-1, 1)])
        down, frequency = by_failed_sets(life, repair, failed)
        model = structure.given(
            life={name: bt.Gamma(shape=3, rate=3 / mean) for name, mean in life.items()}, repair=repair
        )
        assert (model.unavailability(), model.failure_frequency()) == close((down, frequency))
        if frequency:
            assert (model.mean_down_time(), model.mean_cycle_time()) == close((down / frequency, 1 / frequency))
            assert model.mean_up_time() + model.mean_down_time() == close(model.mean_cycle_time())


def test_shut_off_rules_with_rates_of_all_sizes():
    for seed in range(40):
        rng, names = random.Random(seed), "abcd"
        life, repair = ({name: 10 ** rng.uniform(-4, 4) for name in names} for _ in range(2))
        rules = {name: set(rng.sample(names, rng.randint(0, 2))) - {name} for name in names}
        stops = {name: set(stopped) for name, stopped in rules.items()}
        for middle in names:
            stops = {name: stopped | (stops[middle] if middle in stopped else set()) for name, stopped in stops.items()}
        expected = by_failed_sets(
            life, repair, bool, lambda name, case, stops=stops: any(name in stops[n] for n in case)
        )
        model = series(*names).given(life=exponentials(life), repair=exponentials(repair), shut_off=rules)
        assert (model.unavailability(), model.failure_frequency()) == close(expected), seed


def test_a_chain_too_large_to_eliminate():
    # While the hub is down all else is stopped; the others never stop, but for that.
    others = {f"x{i}": 10 ** (i / 3) for i in range(11)}
    life, repair = (
        exponentials({"hub": 1e15} | {n: 20 * m for n, m in others.items()}),
        exponentials({"hub": 1} | others),
    )
    model = series("hub", *others).given(life=life, repair=repair, shut_off={"hub": list(others)})
    assert model.availability() == close((20 / 21) ** 11)


def test_spares_and_crews_by_formula_and_by_simulation():
    def moves(failed):
        return [(failed + 1, 10 / min(3, 5 - failed))] if failed < 5 else []

    expected = long_run(range(6), lambda k: moves(k) + ([(k - 1, 8 / min(k, 2))] if k else []), lambda k: k > 3)
    known = {"life": bt.Exponential(mean=10), "repair": bt.Exponential(mean=8), "types": dict.fromkeys("abc", "x")}
    model = k_of_n(2, "a", "b", "c").given(**known, spares={"x": 2}, crews=2)
    assert (model.unavailability(), model.failure_frequency()) == close(expected)
    late = model.simulate("unavailability", 200, replications=20_000)
    assert abs(late.value - expected[0]) < 4 * late.sd
    with pytest.raises(bt.NoEstimateError, match="simulate"):
        model.given(repair=8).availability()
    with pytest.raises(bt.NoEstimateError, match="simulate"):
        BRIDGE.given(life=known["life"], repair=8, crews=1).availability()


@pytest.mark.parametrize("shut_off", [None, "all", {"a": ["b"]}])
def test_histories_converge_to_the_steady_state(shut_off):
    life, repair = exponentials({"a": 10, "b": 20, "c": 5}), exponentials({"a": 4, "b": 9, "c": 1})
    if not isinstance(shut_off, dict):
        life["a"], repair["b"] = bt.Weibull(shape=3, scale=10), 9
    model = series("a", "b", "c").given(life=life, repair=repair, shut_off=shut_off)
    assert model.simulate("average_availability", 40_000, replications=40).value == pytest.approx(
        model.availability(), rel=0.01
    )
    assert model.simulate("failures", 40_000, replications=40).value / 40_000 == pytest.approx(
        model.failure_frequency(), rel=0.01
    )


def test_availability_at_a_time():
    model = BRIDGE.given(life=bt.Exponential(mean=10), repair=bt.Exponential(mean=5))
    simulated = model.simulate("availability", [8, 0, 2], replications=40_000)
    assert all(abs(simulated.value - model.availability([8, 0, 2])) < 4 * simulated.sd)
    assert model.unavailability([1e-12, float("inf")]) == close([2e-26, model.unavailability()])
    with pytest.raises(bt.NoEstimateError, match="exponential"):
        model.given(repair=5).availability(1)


def test_a_repair_that_ends_as_a_unit_fails_comes_in_time():
    model = series("a").given(life=bt.Discrete(values=[2], weights=[1]), repair=2, spares={"a": 1})
    assert model.simulate("reliability", 100, replications=10).value == 1


def test_endless_histories_meet_a_limit():
    model = parallel("a", "b", "c").given(life=bt.Exponential(mean=1e6), repair=1)
    with pytest.raises(bt.LimitError, match="max_events"):
        model.simulate("mean_life", scheme="crude", max_events=1e7)


def test_shut_off_with_a_hundred_thousand_states():
    # Any of 16 like parts stops the pump, so only the number of them that are down matters.
    n, fail = 16, 1 / 90
    rates = np.zeros((n + 1, 2, n + 1, 2))
    for down, pump in itertools.product(range(n + 1), (0, 1)):
        rates[down, pump, min(down + 1, n), pump] += (n - down) * fail
        rates[down, pump, max(down - 1, 0), pump] += down
        rates[down, pump, down, 1 - pump] = 1 if pump else fail * (down == 0)
    rates = rates.reshape(2 * n + 2, -1)
    stationary = linalg.null_space((rates - np.diag(rates.sum(axis=1))).T)[:, 0]
    rules = {str(i): ["pump"] for i in range(n)}
    model = series("pump", rules.keys()).given(
        life=bt.Exponential(rate=fail), repair=bt.Exponential(rate=1), shut_off=rules
    )
    assert model.availability() == pytest.approx(stationary[0] / stationary.sum(), rel=1e-10)


def test_reliability_with_repair_is_exact_unless_quick_repair_is_asked_for():
    distributions = {"life": bt.Exponential(mean=1000), "repair": bt.Exponential(mean=20)}
    pair, rates = parallel("a", "b").given(**distributions), np.array([[-0.002, 0.002], [0.05, -0.051]])
    assert pair.reliability([8, 200]) == close([linalg.expm(t * rates)[0].sum() for t in (8, 200)])
    assert (pair.mean_life(), pair.reliability(200, quick_repair=True)) == close((26_500, np.exp(-200 / 26_500)))
    assert series([str(i) for i in range(100)]).given(**distributions).reliability(8) == close(np.exp(-0.8))
    failing, mending = [(100 - k) / 1000 for k in range(11)], [min(k, 2) / 20 for k in range(1, 11)]
    rates = np.diag(failing, 1) + np.diag([*mending, 0], -1)
    group = k_of_n(90, [str(i) for i in range(100)]).given(**distributions, crews=2)
    assert group.unreliability(500) == close(linalg.expm((rates - np.diag(rates.sum(axis=1))) * 500)[0, -1])


def test_first_failures_against_the_chain_of_failed_sets():
    for seed in range(25):
        (structure, failed), rng = random_structure(seed, size=4), random.Random(seed)
        life, repair = ({n: 10 ** rng.randint(*span) for n in structure.components} for span in [(1, 3), (0, 2)])
        up = [case for case in states(life) if not failed(case)]
        if frozenset() not in map(frozenset, up) or len(up) == 2 ** len(life):
            continue
        rates = np.zeros((len(up), len(up)))
        for (i, case), n in itertools.product(enumerate(up), life):
            rates[i, i] -= (rate := 1 / (repair[n] if n in case else life[n]))
            if case ^ {n} in up:
                rates[i, up.index(case ^ {n})] = rate
        shares = np.array([np.prod([repair[n] / life[n] for n in case]) for case in up])
        stays, new = linalg.expm(rates * 70).sum(axis=1), up.index(min(up, key=len))
        model = structure.given(life=exponentials(life), repair=exponentials(repair))
        assert (model.reliability(70), model.interval_reliability(70)) == close(
            (stays[new], shares @ stays / sum(shares))
        )
        assert model.mean_life() == pytest.approx(-np.linalg.inv(rates)[new].sum(), rel=1e-6)


def test_rare_failures_are_simulated_within_their_stated_error():
    model = k_of_n(2, "a", "b", "c", "d").given(
        life=exponentials({"a": 1e4, "b": 2e4, "c": 5e4, "d": 1e6}), repair=bt.Exponential(mean=5), crews=1
    )
    for of, t in [("unreliability", 30), ("unreliability", 1e5), ("mean_life", None), ("interval_reliability", 1e3)]:
        found = model.simulate(of, t, scheme="accelerated", replications=30_000)
        exact = getattr(model, of)(*[t] * (t is not None))
        assert abs(found.value - exact) < 4 * found.sd < 0.3 * min(exact, abs(1 - exact)), of


def test_a_fixed_repair_time_is_simulated_with_its_error():
    # The pair fails if the survivor does within one repair, so the mean life is a cycle over the chance of that.
    pair, fails = parallel("a", "b").given(life=bt.Exponential(mean=1000), repair=20), -np.expm1(-0.02)
    with pytest.warns(bt.ApproximationWarning, match="standard error of 0.[0-9]%"):
        assert pair.mean_life() == pytest.approx((500 + 1000 * fails) / fails, rel=0.02)
    with pytest.warns(bt.ApproximationWarning, match="simulated"):
        assert pair.unreliability(15) == pytest.approx(np.expm1(-0.015) ** 2, rel=0.02)


def test_a_markov_model_of_ones_own():
    rates = {("both", "one"): 0.002, ("one", "both"): 0.05, ("one", "none"): 0.001, ("none", "one"): 0.05}
    own = bt.systems.MarkovModel(rates, down="none")
    pair = parallel("a", "b").given(life=bt.Exponential(mean=1000), repair=bt.Exponential(mean=20), crews=1)
    for name in ("unavailability", "failure_frequency", "mean_up_time", "mean_down_time", "mean_life"):
        assert getattr(own, name)() == close(getattr(pair, name)())
    generator = np.array([[-0.002, 0.002, 0], [0.05, -0.051, 0.001], [0, 0.05, -0.05]])
    assert own.to_frame(30).to_numpy()[0] == close(linalg.expm(30 * generator)[0])
    assert series("pair").given(life=own).mean_life() == pytest.approx(26_500)
    record = bt.counts.Rate(failures=4, exposure=1000, prior="jeffreys")
    single = bt.systems.MarkovModel({("up", "down"): record}, down="down")
    assert single.reliability(100).lower(0.9) == pytest.approx(record.reliability(100).lower(0.9), rel=2e-3)


def test_a_distribution_with_negative_times_warns():
    with pytest.warns(bt.ApproximationWarning, match="negative time with probability 0.16"):
        series("a").given(life=bt.Exponential(mean=1000), repair=bt.Normal(mu=4, sigma=4)).unavailability()


def test_a_markov_model_starts_up_and_its_states_may_be_numbers():
    model = bt.systems.MarkovModel({(1, 0): 0.1, (np.int64(0), 1): 0.001}, down=1)
    assert (model.start, model.mean_life(), model.unavailability()) == (0, close(1000), close(0.001 / 0.101))
    assert "Down: 1" in repr(model)
    with pytest.warns(bt.BathtubWarning, match="repairs are not counted"):
        series("a").given(life=model).pfd_average(1000)


def test_with_uncertain_parts_quick_repair_serves_only_where_it_is_close():
    fit = bt.fit([200, 500, 700, 900, 1200, 1300, 1500, 1700], bt.Exponential)
    with pytest.warns(bt.ApproximationWarning, match="quick-repair.*differs by"):
        quick = parallel("a", "b").given(life=fit, repair=2).unreliability(2000)
    assert quick.value == pytest.approx(2e-6 * 2 * 2000, rel=0.02)
    # A direct simulation with a mean life of 1000 gives 0.0045, and the approximation 0.0079.
    slow = bt.Lognormal(mu=np.log(20) - 2, sigma=2)
    found = parallel("a", "b").given(life=fit, repair=slow).unreliability(210)
    assert found.value == pytest.approx(0.0045, rel=0.05)
    ends = fit.mean_life().interval(0.9)
    assert found.interval(0.9) == pytest.approx([0.0045 * (1000 / x) ** 2 for x in reversed(ends)], rel=0.3)
