"""Estimates that assume no life law."""

from .curve import Curve
from .process import DirichletCurve, dirichlet

__all__ = ["Curve", "DirichletCurve", "dirichlet"]
