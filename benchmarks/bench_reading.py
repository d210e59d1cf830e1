"""Reading life data from CSV against pandas.read_csv, which only makes a frame, and from xlsx against read_excel."""

import tempfile
from functools import partial
from pathlib import Path

import baselines
import bathtub as bt
import numpy as np
import pandas as pd
from timing import race


def tables(rows):
    time, failed = baselines.sample(rows)
    status = np.where(failed, "F", "S")
    start = pd.Timestamp("2015-01-01") + pd.to_timedelta(np.arange(rows) % 2000, unit="D")
    dates = {"installed": start, "removed": start + pd.to_timedelta(np.ceil(time), unit="D")}
    return pd.DataFrame({"hours": time.round(1) + 0.1, "status": status}), pd.DataFrame(dates | {"status": status})


def compare(title, path, theirs, target=None, **options):
    runners = {"bathtub": lambda: bt.read_life_data(path, **options).total_time, "pandas": partial(theirs, path)}
    np.testing.assert_allclose(*(run() for run in runners.values()), rtol=1e-9)
    race(title, runners, target=target, rounds=7)


def days(path):
    frame = pd.read_csv(path, parse_dates=["installed", "removed"])
    return (frame.removed - frame.installed).dt.days.sum()


def main():
    with tempfile.TemporaryDirectory() as folder:
        text, book = Path(folder, "life.csv"), Path(folder, "life.xlsx")
        for rows, target in [(300_000, 0.4), (3_000_000, None)]:
            ages, dates = tables(rows)
            ages.to_csv(text, index=False)
            compare(f"CSV of {rows:,} ages", text, lambda path: pd.read_csv(path).hours.sum(), target)
            dates.to_csv(text, index=False)
            compare(f"CSV of {rows:,} pairs of dates", text, days, target, unit="days")
        tables(30_000)[0].to_excel(book, index=False)
        compare("xlsx of 30,000 ages", book, lambda path: pd.read_excel(path).hours.sum())


if __name__ == "__main__":
    main()
