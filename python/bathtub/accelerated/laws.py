"""Life-stress models with known coefficients."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import ClassVar, Literal, Self

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Numbers, floats, optional_real, real, shaped
from .._record import Record
from .._warn import issue_warning
from ..distributions import Distribution, certain
from ..errors import BathtubError, DataError
from .stresses import Profile, Stress, Temperature, condition, steady

_MOST_EV = 10
# An activation temperature below this is an energy in eV or kJ/mol under the wrong name.
_LEAST_KELVIN = 150


def warn_of_coefficient(name: str, given: float | Distribution) -> None:
    """Of a slope that is very likely a mistake. A prior is questioned only if nearly all of it is."""
    low = high = given if not isinstance(given, Distribution) else 0.0
    if isinstance(given, Distribution):
        with contextlib.suppress(BathtubError):  # An improper prior has no quantiles.
            low, high = float(given.quantile(0.05)), float(given.quantile(0.90))
    subject = f"the prior on {name}" if isinstance(given, Distribution) else name
    in_kelvin = name == "activation_temperature"
    energy = low / _core.Accelerated.KELVIN_PER_EV if in_kelvin else low
    if high < 0:
        text = f"{subject} is negative: more stress gives longer life. Check the data, or the sign: here a positive one"
        issue_warning(f"{text} shortens life", approximate=True)
    elif name.startswith("activation") and energy > _MOST_EV:
        issue_warning(f"an activation energy of {energy:g} eV is beyond any chemical bond; 1 eV is 96.5 kJ/mol")
    elif in_kelvin and 0 < high < _LEAST_KELVIN:
        issue_warning(f"{subject} is only {high:g} K; for an energy give activation_energy in eV, of 96.5 kJ/mol each")


class StressLaw(Record):
    """What every life-stress model answers. Its life is any one figure of the distribution, such as its median.

    Without its ``constant`` a model only compares one stress with another.
    Under a stress that varies, damage adds up by Miner's rule: each moment uses its length over the life at its stress.

    >>> from bathtub.accelerated import Arrhenius, Stress, celsius
    >>> law = Arrhenius(activation_energy=0.7)
    >>> round(law.factor(test=Stress(temperature=celsius(125)), use=Stress(temperature=celsius(55))), 1)
    77.6
    """

    constant: float | None
    _defaults: ClassVar = {"constant": None}
    _slopes: ClassVar[tuple[str, ...]]

    def __init__(self, constant: float | None, *slopes: float) -> None:
        given = {name: real(x, name) for name, x in zip(self._slopes, slopes, strict=True)}
        super().__init__(constant=optional_real(constant, "constant"), **given)
        self._core = _core.LifeStressModel(
            type(self).__name__, 1 if self.constant is None else self.constant, [*given.values()]
        )
        for name, value in given.items():
            warn_of_coefficient(name, value)

    @classmethod
    def _of(cls, values: list[float]) -> Self:
        make: Callable[..., Self] = cls
        return make(**dict(zip(("constant", *cls._slopes), values, strict=True)))

    def life(
        self,
        under: Stress | Profile | None = None,
        *,
        temperature: Temperature | None = None,
        load: float | None = None,
        humidity: float | None = None,
    ) -> float:
        """The age at which the damage reaches 1; ``inf`` if it never does."""
        return self._absolute().life(
            condition(under, {"temperature": temperature, "load": load, "humidity": humidity})._core
        )

    def factor(self, *, test: Stress, use: Stress) -> float:
        """The acceleration factor: how many hours of ``use`` an hour of the ``test`` is worth."""
        return self._core.factor(steady(test, "test")._core, steady(use, "use")._core)

    def damage(self, t: ArrayLike, under: Stress | Profile) -> Numbers:
        """The share of the life that is used by age ``t``."""
        ages = floats(t, "t")
        return shaped(self._absolute().damage(condition(under, {})._core, ages.ravel()), ages.shape)

    def reliability(
        self,
        t: ArrayLike,
        under: Stress | Profile,
        *,
        life: Distribution,
        at: Stress | None = None,
        fraction: float | None = None,
        acts_on: Literal["time", "hazard"] = "time",
    ) -> Numbers:
        """The reliability ``under`` some stress, of units that have this ``life`` ``at`` another.

        Or give the ``fraction`` that has failed at the model's own life; then only the shape of ``life`` counts. Stress
        speeds the clock or, with ``acts_on="hazard"``, multiplies the hazard.
        """
        return self._chance(True, t, under, life, at, fraction, acts_on)

    def unreliability(
        self,
        t: ArrayLike,
        under: Stress | Profile,
        *,
        life: Distribution,
        at: Stress | None = None,
        fraction: float | None = None,
        acts_on: Literal["time", "hazard"] = "time",
    ) -> Numbers:
        """One minus ``reliability``, with all its digits."""
        return self._chance(False, t, under, life, at, fraction, acts_on)

    def _absolute(self) -> _core.LifeStressModel:
        if self.constant is None:
            raise DataError(
                "without its constant= a life-stress model gives only ratios: factor(), and reliability() with at="
            )
        return self._core

    def _chance(
        self,
        works: bool,
        t: ArrayLike,
        under: Stress | Profile,
        life: Distribution,
        at: Stress | None,
        fraction: float | None,
        acts_on: str,
    ) -> Numbers:
        if (at is None) == (fraction is None) or (at is None and acts_on == "hazard"):
            raise TypeError('give either at= or fraction=; acts_on="hazard" needs at=')
        core = self._absolute() if at is None else self._core
        ages, distribution = floats(t, "t"), certain(life, "life")._core
        reference = float(life.b_life(real(fraction, "fraction"))) if at is None else core.life(steady(at, "at")._core)
        found = core.chances(condition(under, {})._core, ages.ravel().tolist(), distribution, reference, acts_on)
        return shaped(found.reliability if works else found.unreliability, ages.shape)


class _Thermal(StressLaw):
    activation_energy: float

    def __init__(self, constant: float | None, energy: float | None, temperature: float | None, *others: float) -> None:
        if (energy is None) == (temperature is None):
            raise TypeError("give either activation_energy= in eV or activation_temperature= in kelvin")
        if energy is None:
            if 0 < real(temperature, "activation_temperature") < _LEAST_KELVIN:
                warn_of_coefficient("activation_temperature", real(temperature, "activation_temperature"))
            energy = real(temperature, "activation_temperature") / _core.Accelerated.KELVIN_PER_EV
        super().__init__(constant, energy, *others)

    @property
    def activation_temperature(self) -> float:
        """The activation energy over Boltzmann's constant, in kelvin."""
        return self.activation_energy * _core.Accelerated.KELVIN_PER_EV


class _TemperatureOnly(_Thermal):
    _slopes = ("activation_energy",)

    def __init__(
        self,
        *,
        constant: float | None = None,
        activation_energy: float | None = None,
        activation_temperature: float | None = None,
    ) -> None:
        super().__init__(constant, activation_energy, activation_temperature)


class Arrhenius(_TemperatureOnly):
    """Life is constant * exp(activation_energy / kT), with the energy in eV.

    >>> round(bt.accelerated.Arrhenius(activation_temperature=7531).activation_energy, 3)
    0.649
    """


class Eyring(_TemperatureOnly):
    """The Arrhenius life, over T in kelvin.

    >>> round(bt.accelerated.Eyring(constant=600, activation_energy=0).life(temperature=bt.accelerated.kelvin(300)))
    2
    """


class Power(StressLaw):
    """Life is constant / load ** exponent.

    >>> round(bt.accelerated.Power(constant=1e12, exponent=3).life(load=250))
    64000
    """

    exponent: float
    _slopes = ("exponent",)

    def __init__(self, *, constant: float | None = None, exponent: float) -> None:
        super().__init__(constant, exponent)


class PowerArrhenius(_Thermal):
    """The Arrhenius life, over load ** exponent.

    >>> law = bt.accelerated.PowerArrhenius(constant=2.43e-8, activation_temperature=13200, exponent=1.87)
    >>> round(law.life(temperature=bt.accelerated.kelvin(398), load=150))
    525
    """

    exponent: float
    _slopes = ("activation_energy", "exponent")

    def __init__(
        self,
        *,
        constant: float | None = None,
        activation_energy: float | None = None,
        activation_temperature: float | None = None,
        exponent: float,
    ) -> None:
        super().__init__(constant, activation_energy, activation_temperature, exponent)


class Thermofluctuation(_Thermal):
    """Zhurkov's law: the load lowers the activation temperature by load_coefficient * load.

    >>> from bathtub.accelerated import Thermofluctuation
    >>> law = Thermofluctuation(constant=7.735e-15, activation_temperature=16099, load_coefficient=4.6256)
    >>> round(law.life(temperature=bt.accelerated.celsius(125), load=160))
    438
    """

    load_coefficient: float
    _slopes = ("activation_energy", "load_coefficient")

    def __init__(
        self,
        *,
        constant: float | None = None,
        activation_energy: float | None = None,
        activation_temperature: float | None = None,
        load_coefficient: float,
    ) -> None:
        super().__init__(constant, activation_energy, activation_temperature, load_coefficient)


class TemperatureHumidity(_Thermal):
    """Peck's law: the Arrhenius life, over relative humidity ** humidity_exponent.

    >>> law = bt.accelerated.TemperatureHumidity(constant=1, activation_energy=0, humidity_exponent=3)
    >>> round(law.life(temperature=bt.accelerated.celsius(85), humidity=0.5))
    8
    """

    humidity_exponent: float
    _slopes = ("activation_energy", "humidity_exponent")

    def __init__(
        self,
        *,
        constant: float | None = None,
        activation_energy: float | None = None,
        activation_temperature: float | None = None,
        humidity_exponent: float,
    ) -> None:
        super().__init__(constant, activation_energy, activation_temperature, humidity_exponent)


def life_stress_name(law: object) -> str:
    if not (isinstance(law, type) and issubclass(law, StressLaw)):
        raise TypeError(f"the law must be a class such as bt.accelerated.Arrhenius, without brackets, not {law!r}")
    return law.__name__
