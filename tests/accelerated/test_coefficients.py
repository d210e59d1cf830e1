"""Coefficients that the user gives are questioned as fitted ones are."""

import bathtub as bt
import pytest
from bathtub import accelerated as alt

DATA, OVEN = bt.LifeData([620, 810, 950, 1130, 1400]), alt.celsius(125)


@pytest.mark.parametrize(
    ("law", "given", "problem"),
    [
        (alt.Power, {"exponent": -2}, "exponent is negative"),
        (alt.Eyring, {"activation_energy": -0.7}, "is negative"),
        (alt.Arrhenius, {"activation_energy": 67.5}, "kJ/mol"),
        (alt.Arrhenius, {"activation_temperature": 67.5}, "only 67.5 K"),
        (alt.PowerArrhenius, {"activation_energy": 0.7, "exponent": -3}, "exponent is negative"),
        (alt.TemperatureHumidity, {"activation_energy": 0.7, "humidity_exponent": -3}, "humidity_exponent is negative"),
    ],
)
def test_in_a_law(law, given, problem):
    with pytest.warns(bt.BathtubWarning, match=problem):
        law(**given)


@pytest.mark.parametrize(
    ("law", "name", "value", "stress", "problem"),
    [
        (alt.Power, "exponent", -2, {"load": 160}, "negative"),
        (alt.Arrhenius, "activation_energy", 67.5, {"temperature": OVEN}, "kJ/mol"),
    ],
)
def test_fixed_or_in_a_prior(law, name, value, stress, problem):
    with pytest.warns(bt.BathtubWarning, match=problem):
        alt.fit(DATA, law, fixed={name: value}, **stress)
    for prior in (value, bt.Normal(mu=value, sigma=0.1)):
        with pytest.warns(bt.BathtubWarning, match=problem):
            alt.posterior(DATA, law, prior={name: prior}, draws=4000, **stress)


def test_a_vague_prior_is_not_questioned():
    model = alt.posterior(DATA, alt.Power, prior={"exponent": bt.Normal(mu=0, sigma=3)}, load=160, draws=4000)
    assert model["exponent"].value == pytest.approx(0, abs=0.3)
