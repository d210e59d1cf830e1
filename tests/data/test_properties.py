"""Random tables, written by other libraries, are read back as they were made."""

import csv
import datetime as dt
import io

import bathtub as bt
import numpy as np
import pandas as pd
import pytest

each_seed = pytest.mark.parametrize("seed", range(25))


@each_seed
def test_text_from_the_csv_module(read, seed):
    rng = np.random.default_rng(seed)
    rows, delimiter = rng.integers(2, 40), rng.choice([*",;\t|"])
    ages, failed, counts = rng.lognormal(5, 3, rows), rng.random(rows) < 0.6, rng.integers(1, 50, rows)
    sites = ["x" + "".join(rng.choice([*"ab ,;\"'\n\té"], rng.integers(0, 8))) + f"y{i}" for i in range(rows)]
    mark = rng.choice([*".,"])
    columns = {"Hours": [repr(age).replace(".", mark) for age in ages.tolist()], "Qty": counts, "Site": sites}
    columns["Status"] = np.where(failed, "F", "S")
    names = rng.permutation(list(columns)).tolist()
    quoting, ending = [csv.QUOTE_MINIMAL, csv.QUOTE_ALL][seed % 2], rng.choice(["\n", "\r\n"])
    writer = csv.writer(text := io.StringIO(), delimiter=delimiter, quoting=quoting, lineterminator=ending)
    writer.writerows([names, *zip(*(columns[name] for name in names), strict=True)])
    assert read(text.getvalue(), group="Site") == bt.LifeData(ages, failed, counts, group=sites)


@each_seed
def test_dates_from_strftime(read, seed):
    rng = np.random.default_rng(seed)
    spelling = rng.choice(["%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M:%S", "%d-%b-%y %I:%M:%S %p", "%d%b%Y:%H:%M:%S"])
    starts = [dt.datetime(1970, 1, 1) + dt.timedelta(seconds=int(s)) for s in rng.integers(0, 2 * 10**9, 30)]
    lives = rng.integers(1, 10**9, 30)
    rows = [f"{a:{spelling}},{a + dt.timedelta(seconds=int(s)):{spelling}}" for a, s in zip(starts, lives, strict=True)]
    assert read("\n".join(["Installed,Removed", *rows]), unit="seconds", dayfirst=True) == bt.LifeData(lives)


@each_seed
def test_every_layout_of_one_test_gives_the_same_units(seed):
    rng = np.random.default_rng(seed)
    units = pd.DataFrame({"Hours": rng.integers(1, 8, 60) * 100, "Status": rng.choice([*"FS"], 60)})
    by = units.groupby(["Hours", "Status"])
    wide = by.size().unstack(fill_value=0).set_axis(["Failures", "Suspensions"], axis=1).reset_index()
    lists = {name: units.Hours[units.Status == name[0]].reset_index(drop=True) for name in ("Failures", "Suspensions")}
    for layout in (
        units,
        by.size(),
        units.groupby(["Hours", "Status"], as_index=False).size(),
        wide,
        pd.DataFrame(lists),
    ):
        rows = bt.LifeData.from_frame(layout).to_frame()
        found = rows.groupby(["lower", rows.upper == np.inf])["count"].sum()
        assert found.tolist() == by.size().tolist()
        assert found.index.get_level_values(0).tolist() == by.size().index.get_level_values(0).tolist()


@each_seed
def test_subtotals_change_nothing(read, seed):
    rng = np.random.default_rng(seed)
    groups = [rng.integers(100, 5000, rng.integers(1, 6)).tolist() for _ in range(rng.integers(2, 6))]
    lines = ["Plant,Item,Hours"]
    for plant, ages in zip("VWXYZ", groups, strict=False):
        lines += [f"{plant},P{i},{age}" for i, age in enumerate(ages)]
        lines.append([f"{plant},Subtotal,", f"{plant} Total,,", f",Total {plant},"][seed % 3] + str(sum(ages)))
    ages = np.concatenate(groups)
    assert read("\n".join([*lines, f"Grand Total,,{ages.sum()}"])) == bt.LifeData(ages)
