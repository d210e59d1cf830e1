"""Pooling: related groups borrow strength from each other, so that one with no failures still gets a bound."""

from .lives import PooledLives, fit, posterior
from .pool import Group, Population
from .rate import PooledRates, rates

__all__ = ["Group", "PooledLives", "PooledRates", "Population", "fit", "posterior", "rates"]
