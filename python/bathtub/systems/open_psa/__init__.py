"""Fault trees and event trees in the Open-PSA Model Exchange Format."""

from .reading import read_open_psa
from .writing import write_open_psa

__all__ = ["read_open_psa", "write_open_psa"]
