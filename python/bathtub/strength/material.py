"""Yielding."""

from __future__ import annotations

import math
from typing import NamedTuple

from .. import _core
from .._arrays import real
from .._record import Record
from ..distributions import Distribution


class YieldEnergy(Distribution):
    """The strength of parts whose yield energy, coefficient * strength ** exponent, has a known mean (Barlow, 1998).

    Under Hooke's law the exponent is 2 and the coefficient 1 / (6 * shear modulus). None yields below the
    ``threshold``. ``population`` is the number of parts over which the mean is known.

    >>> round(bt.strength.YieldEnergy(coefficient=1 / 156_000, exponent=2, mean_energy=0.5).reliability(250), 4)
    0.4488
    """

    def __init__(
        self,
        *,
        coefficient: float,
        exponent: float,
        mean_energy: float,
        threshold: float = 0,
        population: float = math.inf,
    ) -> None:
        given = {
            "coefficient": coefficient,
            "exponent": exponent,
            "threshold": threshold,
            "mean_energy": mean_energy,
            "population": population,
        }
        Record.__init__(self, **{name: real(x, name) for name, x in given.items()})
        self._core = _core.Strength.yield_energy(*self._fields.values())


class Energies(NamedTuple):
    """Strain energy in a unit volume."""

    distortion: float
    total: float


class Exceedance(NamedTuple):
    """The chance for each kind of stress."""

    normal: float
    shear: float


class StressState(Record):
    """The normal stresses along three axes, and the ``shear`` in the plane of x and y.

    ``principal`` runs from the greatest, and ``max_shear`` is over all planes: it exceeds Mohr's radius where both
    principal stresses of the x-y plane have one sign.

    >>> state = bt.strength.StressState(x=130, y=70, shear=40)
    >>> state.principal, state.mohr_radius, state.max_shear, round(state.von_mises, 1)
    ((150.0, 50.0, 0.0), 50.0, 75.0, 132.3)
    """

    principal: tuple[float, float, float]
    mohr_centre: float
    mohr_radius: float
    max_shear: float
    von_mises: float

    def __init__(self, *, x: float = 0, y: float = 0, shear: float = 0, z: float = 0) -> None:
        super().__init__(x=real(x, "x"), y=real(y, "y"), shear=real(shear, "shear"), z=real(z, "z"))
        self._stresses = list(self._fields.values())
        found = _core.Strength.stress_state(self._stresses)
        names = ("mohr_centre", "mohr_radius", "max_shear", "von_mises")
        vars(self).update({name: getattr(found, name) for name in names}, principal=tuple(found.principal))

    def energies(self, *, youngs_modulus: float, poisson_ratio: float) -> Energies:
        """The strain energy in a unit volume: of ``distortion``, which causes yield, and in ``total``."""
        elastic = real(youngs_modulus, "youngs_modulus"), real(poisson_ratio, "poisson_ratio")
        found = _core.Strength.energies(self._stresses, *elastic)
        return Energies(found.distortion, found.total)

    def exceedance(self, level: float) -> Exceedance:
        """The chances that the ``normal`` stress, and the size of the ``shear``, pass a level on a random x-y axis."""
        found = _core.Strength.exceedance(self._stresses, real(level, "level"))
        return Exceedance(found.normal, found.shear)
