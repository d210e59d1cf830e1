"""Work orders from frames and files."""

import bathtub as bt
import matplotlib.pyplot as plt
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
