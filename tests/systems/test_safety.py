"""PFDavg and PFH against integrals of their closed forms, and common-cause groups against enumeration."""

import functools
import itertools
import math

import bathtub as bt
import pytest
from bathtub.systems import and_gate, k_of_n, monitored, proof_tested, series
from scipy import integrate, stats
from systems.brute import chance

close = functools.partial(pytest.approx, rel=1e-7, abs=0)


def average(f, end, breaks=()):
    return integrate.quad(f, 0, end, points=breaks or None, epsabs=0, epsrel=1e-10, limit=500)[0] / end


@pytest.mark.parametrize(("needed", "size"), [(1, 1), (1, 2), (2, 2), (2, 3), (2, 4)])
def test_voting_groups(needed, size):
    model = k_of_n(needed, list("abcd"[:size])).given(unreliability=proof_tested(2e-6, 8760 / 7))

    def failed(t):
        return stats.binom.sf(size - needed, size, -math.expm1(-2e-6 * t))

    assert model.pfd_average(87_600) == close(average(failed, 8760 / 7))
    assert model.pfh(87_600) == close(failed(8760 / 7) / (8760 / 7))


def test_coverage_and_common_cause():
    part = proof_tested(1e-6, 1000, coverage=0.9, overhaul=4000)
    model = k_of_n(1, "a", "b").given(unreliability=part, common_causes={"ccf": (["a", "b"], 0.1)})

    def failed(t):
        q = -math.expm1(-0.9e-6 * (t % 1000) - 0.1e-6 * t)
        return 0.1 * q + (1 - 0.1 * q) * (0.9 * q) ** 2

    assert model.pfd_average(8000) == close(average(failed, 4000, [1000, 2000, 3000]))
    assert (model.sil(8000), model.sil(8000, "high")) == (4, 2)


def test_repaired_unrepaired_and_on_demand_parts_together():
    known = {"life": {"a": bt.Weibull(shape=0.7, scale=1e6)}, "unreliability": {"b": monitored(1e-4, 2), "c": 0.003}}
    model = series("a", "b", "c").given(**known)

    def works(t, b=1):
        return known["life"]["a"].reliability(t) * (1 + b * 1e-4 / 0.5001 * math.expm1(-0.5001 * t)) * 0.997

    assert model.pfd_average(9000) == close(1 - average(works, 9000, [1, 10, 100]))
    frequency = average(lambda t: works(t) * (1e-4 + known["life"]["a"].hazard(t)), 9000, [1, 10, 100])
    with pytest.warns(bt.BathtubWarning, match="fails on demand with probability 0.003"):
        assert model.pfh(9000) == pytest.approx(frequency, rel=1e-6)
    worth = (1 - average(works, 9000, [1, 10, 100])) / (1 - average(lambda t: works(t, 0), 9000, [1, 10, 100]))
    assert model.importance(9000, average=True).loc["b", "risk_reduction_worth"] == pytest.approx(worth, rel=1e-6)


@pytest.mark.parametrize("prior", ["jeffreys", None])
def test_a_rate_from_field_data_gives_a_bound(prior):
    record = bt.counts.Rate(failures=3, exposure=2e6, prior=prior)
    found = series("a").given(unreliability=proof_tested(record, 8760)).pfd_average(8760)
    at_bound = series("a").given(unreliability=proof_tested(record.rate().upper(0.9), 8760)).pfd_average(8760)
    assert found.upper(0.9) == pytest.approx(at_bound, rel=0.01 if prior else 0.15)


@pytest.mark.parametrize(
    ("model", "shares"),
    [
        ({"alpha": [0.9, 0.07, 0.03]}, [0.9 / 1.13, 0.07 / 1.13, 0.09 / 1.13]),
        ({"mgl": [0.2, 0.3]}, [0.8, 0.2 * 0.7 / 2, 0.06]),
        ({"phi": [0.7, 0.2, 0.1]}, [0.7, 0.2, 0.1]),
    ],
)
def test_common_cause_models(model, shares):
    events = {"".join(x): 0.1 * shares[k - 1] for k in (1, 2, 3) for x in itertools.combinations("abc", k)}
    voting = k_of_n(2, "a", "b", "c").given(unreliability=0.1, common_causes={"g": (list("abc"), model)})
    assert voting.unreliability() == close(chance(lambda down: len(set("".join(down))) > 1, events))
    two = and_gate("a", "b").given(unreliability=0.1, common_causes={"g": (list("ab"), model | {"others": ["c"]})})
    assert two.unreliability() == close(chance(lambda down: set("ab") <= set("".join(down)), events))


def test_an_uncertain_beta_factor():
    model = and_gate("a", "b").given(
        unreliability=1e-6, common_causes={"g": (["a", "b"], bt.Beta(a=2, b=18))}, draws=4096
    )
    assert model.unreliability().mean == pytest.approx(1e-7, rel=2e-3)


def test_a_level_is_not_given_on_a_figure_that_leaves_out_the_risk():
    parts = {"a": 0.05, "b": proof_tested(2e-7, 8760)}
    with pytest.raises(bt.NoEstimateError, match="fails on demand"):
        series("a", "b").given(unreliability=parts).sil(8760, "high")
    pair = k_of_n(1, "a", "b").given(unreliability=parts)
    assert (pair.pfh(8760), pair.sil(8760, "high")) == (close(-0.05 * math.expm1(-2e-7 * 8760) / 8760), 4)
    with pytest.warns(bt.BathtubWarning, match=r"sil\(8760\)"):
        pair.sil(10)


def test_the_bands_of_high_demand_are_by_the_hour():
    hours = [1e6, 2e6, 3e6] * 10
    for unit, size in {"hours": 1, "days": 24, "minutes": 1 / 60}.items():
        fit = bt.fit(bt.LifeData([x / size for x in hours], unit=unit), bt.Exponential)
        assert series("a").given(unreliability=proof_tested(fit, 720 / size)).sil(720 / size, "high") == 2


def test_a_report_shows_the_rates_and_the_average(tmp_path):
    model = series("a").given(unreliability=proof_tested(2e-6, 8760, coverage=0.9, overhaul=87_600))
    page = bt.report(model, tmp_path / "sif.html").read_text(encoding="utf-8")
    assert "proof_tested(2e-06, 8760, coverage=0.9, overhaul=87600)" in page
    assert "PFDavg to 87600" in page
    assert f"{model.pfd_average(87_600):.4g}" in page
