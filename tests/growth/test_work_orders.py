"""Work orders from frames and files."""

import bathtub as bt
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from bathtub import growth

ORDERS = {
    "WO": [1, 2, 3],
    "Asset ID": ["P1", "P2", "P1"],
    "Date": ["2025-03-02", "2025-02-10", "2025-01-21"],
    "Cost": [5, 7.5, 9],
}
FLEET = {
    "Asset ID": ["P1", "P2", "P3"],
    "Installed": ["2025-01-01", "2025-01-31", "2024-12-22"],
    "Retired": [None, "2025-03-02", None],
    "Site": ["wet", "dry", "dry"],
    "Load": [1.5, 2, 3],
}
WANTED = growth.History(
    [20, 60, 10],
    system=["P1", "P1", "P2"],
    windows={"P1": (0, 90), "P2": (0, 30), "P3": (10, 100)},
    cost=[9, 5, 7.5],
    covariates=pd.DataFrame(FLEET).set_index("Asset ID")[["Site", "Load"]],
    unit="days",
)
DATES = {"since": "2025-01-01", "as_of": "2025-04-01"}


def test_dated_orders_in_frames_files_and_one_table(tmp_path):
    assert growth.read_work_orders(ORDERS, FLEET, **DATES) == WANTED
    for name, table in {"orders": ORDERS, "fleet": FLEET}.items():
        text = pd.DataFrame(table).to_csv(sep=";", decimal=",", index=False)
        (tmp_path / f"{name}.csv").write_text(f"Export of April\n\n{text}", encoding="utf-16")
    found = growth.read_work_orders(tmp_path / "orders.csv", tmp_path / "fleet.csv", **DATES)
    assert found == WANTED
    assert "not used: 'WO'" in repr(found)
    assert growth.read_work_orders(ORDERS | {"Date": [45718, 45698, 45678]}, FLEET, excel_dates=True, **DATES) == WANTED
    joined = pd.DataFrame(FLEET).merge(pd.DataFrame(ORDERS), how="left")
    assert growth.read_work_orders(joined, **DATES) == WANTED
    with pytest.warns(bt.BathtubWarning, match="every system in this table has failed"):
        growth.read_work_orders(joined.dropna(subset="Date"), **DATES)


def test_a_date_stands_for_its_whole_day():
    orders = {"asset id": ["P1", "P1"], "date": ["2025-01-01 00:00", "2025-04-01 15:00"]}
    rows = growth.read_work_orders(orders, FLEET, unit="h", **DATES).to_frame()
    assert rows.time[rows.failed].tolist() == [12, 90 * 24]


def test_meter_readings_with_gaps():
    orders = {"truck": [7, 7], "Hours": [900, 200], "Labour hours": [3, 4]}
    fleet = {"truck": ["7", "7", "A8"], "from": [0, 600, 100], "to": [400, 1000, 800]}
    windows = {"7": [(0, 400), (600, 1000)], "A8": (100, 800)}
    assert growth.read_work_orders(orders, fleet) == growth.History(
        [200, 900], None, "77", windows=windows, unit="hours"
    )
    with pytest.raises(bt.DataError, match="in hours and others in km"):
        growth.read_work_orders(orders, {"truck": [7], "km": [5000]})


@pytest.mark.parametrize(
    ("orders", "fleet", "options", "message"),
    [
        ({"Asset ID": ["P1", "p2", "P1"]}, {}, DATES, "row 1.*not in the fleet; the fleet spells it 'P2'"),
        ({"Date": ["2025-03-02", "2025-03-03", "2025-01-21"]}, {}, DATES, "row 1.*not being watched"),
        ({"Date": ["2025-03-02", None, "2025-01-21"]}, {}, DATES, "row 1: Date is missing"),
        ({"Date": ["03/02/2025"] * 3}, {}, DATES, "ambiguous"),
        ({"Closed": ORDERS["Date"]}, {}, DATES, "give time= as one of 'Date', 'Closed'"),
        ({"Cost": [1, None, 2]}, {}, DATES, "cost=False"),
        ({"Cost": ["5 hr", "2 hr", "1 hr"]}, {}, DATES, "not a number"),
        ({"Date": [45718, 45698, 45678]}, {}, DATES, "excel_dates=True"),
        ({}, {"Retired": ["no", "yes", "no"]}, DATES, "not a date"),
        ({}, {}, {}, "give as_of="),
        ({}, {"Asset ID": ["P1", "P2", "P1"]}, DATES, "row 2.*another date"),
        ({}, {"Retired": [None, "2025-01-02", None]}, DATES, "row 1.*before"),
    ],
)
def test_records_that_disagree(orders, fleet, options, message):
    with pytest.raises(bt.DataError, match=message):
        growth.read_work_orders(ORDERS | orders, FLEET | fleet, **options)


def test_since_and_as_of_choose_a_period():
    fleet = FLEET | {"Installed": ["2025-01-01", "2025-01-31", "2025-03-01"]}
    found = growth.read_work_orders(ORDERS, fleet, since="2025-01-22", as_of="2025-02-10")
    assert (found.failures, found.systems, found.end) == (1, 2, 40)
    assert "were left out: 2" in repr(found)
    assert "never watched: 'P3'" in repr(found)


def test_currencies_other_headers_and_orders_that_are_no_failure():
    assert growth.read_work_orders(ORDERS | {"Cost": ["$5.00", "$ 7.50", "$9"]}, FLEET, **DATES) == WANTED
    with pytest.raises(bt.DataError, match="one currency"):
        growth.read_work_orders(ORDERS | {"Cost": ["$5", "€7", "$9"]}, FLEET, **DATES)
    orders = pd.DataFrame(ORDERS).rename(columns={"Asset ID": "Equip"})
    fleet = pd.DataFrame(FLEET).rename(columns={"Retired": "Disposal date"})
    assert growth.read_work_orders(orders, fleet, system=["Equip", "Asset ID"], **DATES) == WANTED
    found = growth.read_work_orders(ORDERS | {"Failure": ["yes", "no", "yes"]}, FLEET, **DATES)
    assert found.to_frame().cost.sum() == 14


def test_the_meter_reading_at_purchase_starts_the_record():
    fleet = {"unit": [1, 2], "Odometer at purchase": [2000, 0], "Current odometer": [9000, 9000]}
    assert growth.read_work_orders({"unit": [2], "Odometer": [1000]}, fleet).mean_cumulative(1500).value == 1


@pytest.mark.parametrize(
    ("orders", "fleet", "message"),
    [
        ({"Work type": ["CM", "PM", "CM"]}, {}, "'Work type' of 1 of them is a word such as 'PM'"),
        ({"Status": ["Closed", "Closed", "Cancelled"]}, {}, "'Cancelled'"),
        ({"Count": [1, 3, 1]}, {}, "taken as one failure"),
        ({}, {"Quantity": [1, 30, 1]}, "taken as one system"),
        ({}, {"Retired": None, "Sold": FLEET["Retired"]}, "'Sold' end their records"),
    ],
)
def test_columns_that_would_change_the_answer_are_not_passed_over(orders, fleet, message):
    with pytest.warns(bt.BathtubWarning, match=message):
        growth.read_work_orders(ORDERS | orders, {k: x for k, x in (FLEET | fleet).items() if x}, **DATES)


@pytest.mark.parametrize("shape", [0.6, 1, 3])
def test_records_that_cover_only_part_of_the_time_in_service(shape):
    rng, today = np.random.default_rng(1), pd.Timestamp("2025-01-01")
    days = rng.integers(200, 3000, 40)
    fleet = pd.DataFrame({"unit": range(40), "installed": today - pd.to_timedelta(days, "D")})
    owners = np.repeat(np.arange(40), rng.poisson(20 * (days / 3000) ** shape))
    ago = (days[owners] * (1 - rng.uniform(size=len(owners)) ** (1 / shape))).astype(int)
    orders = pd.DataFrame({"unit": owners, "date": today - pd.to_timedelta(ago, "D")})
    assert growth.read_work_orders(orders, fleet, as_of=today).failures == len(orders)
    with pytest.warns(bt.BathtubWarning, match="no order before 2022.*since="):
        growth.read_work_orders(orders[orders.date >= "2022"], fleet, as_of=today)
    growth.read_work_orders(orders[orders.date >= "2022"], fleet, since="2022-01-01", as_of=today)
    with pytest.warns(bt.BathtubWarning, match="no order after 2023.*as_of="):
        growth.read_work_orders(orders[orders.date < "2024"], fleet, as_of=today)


def test_a_regression_gives_its_process_and_warns_far_from_its_data():
    loads = {"load": {"A": 80, "B": 50, "C": 60}}
    model = growth.regression(growth.History([2, 5, 7, 9, 4, 3, 8], 10, "AAAABCC", covariates=loads), "load")
    at = model.at(load=70)
    assert at.process.expected_failures(3) == pytest.approx(at.expected_failures(3).value)
    with pytest.warns(bt.BathtubWarning, match="this load lies"):
        model.at(load=700)


def test_an_open_bound_does_not_flatten_the_plot():
    history = growth.History(
        [3.2, 4.1, 2.4, 3], None, "AABC", windows={"A": (3, 5), "B": (2, 4), "C": (1, 3)}, unit="y"
    )
    with pytest.warns(bt.BathtubWarning, match="no system was watched"):
        ax = growth.fit(history).plot()
    assert ax.get_ylim()[1] < 20
    assert ax.get_xlabel() == "Age (y)"
    plt.close(ax.figure)


def test_every_result_reports_with_its_plot(tmp_path):
    from saving.samples import repairable

    for result in repairable():
        page = bt.report(result, tmp_path / "page.html").read_text(encoding="utf-8")
        assert "left out" not in page
        assert ("<img" in page) == hasattr(result, "plot")


def test_a_second_fleet_widens_the_axes():
    ax = growth.History([1, 9], 20).plot(growth.History([1], 2).plot(label="a"), label="b")
    assert ax.get_xlim()[0] == 0
    assert ax.get_xlim()[1] >= 20
    plt.close(ax.figure)
