"""Published data sets, as DataFrames. Each carries its source in ``frame.attrs["credit"]``.

>>> bt.datasets.jet_engines().attrs["credit"]
'R. E. Barlow, Engineering Reliability (ASA-SIAM, 1998), Table 2.3.1, from a paper that the book does not name'
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["crow_growth", "hard_disks", "jet_engines", "kevlar_life", "kevlar_strength", "laser_components"]

_BARLOW = "R. E. Barlow, Engineering Reliability (ASA-SIAM, 1998)"


def jet_engines() -> pd.DataFrame:
    """Flight ``hours`` of 29 jet engines, of which 12 ``failed`` (were removed for service). Barlow (1998).

    >>> bt.datasets.jet_engines().hours.size
    29
    """
    return _load("jet_engines", f"{_BARLOW}, Table 2.3.1, from a paper that the book does not name")


def kevlar_life() -> pd.DataFrame:
    """Lives in ``hours`` of 100 Kevlar 49/epoxy strands at 80% of their breaking stress. Barlow (1998).

    The values are as printed; another copy in circulation has 656.3 for 653.3.

    >>> bt.datasets.kevlar_life().hours.size
    100
    """
    return _load("kevlar_life", f"{_BARLOW}, Table 2.2.3")


def kevlar_strength() -> pd.DataFrame:
    """Breaking loads in ``pounds`` of 53 Kevlar strands, in specimen order, with many ties. Barlow (1998).

    >>> bt.datasets.kevlar_strength().pounds.size
    53
    """
    return _load("kevlar_strength", f"{_BARLOW}, Table 2.2.4")


def hard_disks() -> pd.DataFrame:
    """The ``errors`` in so many ``seeks`` of two makers' hard disks. Barlow (1998).

    >>> bt.datasets.hard_disks().errors.tolist()
    [2500, 5]
    """
    return _load("hard_disks", f"{_BARLOW}, Table 3.3.1")


def laser_components() -> pd.DataFrame:
    """The ``failures`` of four kinds of part, in so many ``positions``, over a laser's ``shots``. Barlow (1998).

    >>> bt.datasets.laser_components().failures.size
    4
    """
    return _load("laser_components", f"{_BARLOW}, Table 3.3.2")


def crow_growth() -> pd.DataFrame:
    """The cumulative ``time`` at each of 40 failures of one system under development. Crow (1974, 1975).

    >>> bt.datasets.crow_growth().time.size
    40
    """
    return _load("crow_growth", "L. H. Crow (1974, 1975), as printed by Molinares (2011), Table 3.1")


def _load(name: str, credit: str) -> pd.DataFrame:
    from importlib import resources

    import pandas as pd

    with resources.files(__name__).joinpath(f"{name}.csv").open(encoding="utf-8") as file:
        frame = pd.read_csv(file)
    frame.attrs["credit"] = credit
    return frame
