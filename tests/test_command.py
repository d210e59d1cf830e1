"""The command `bathtub`."""

import json
import subprocess
import sys
from pathlib import Path

import bathtub as bt
import pandas as pd
import pytest
from bathtub.command import main

DATA = bt.LifeData([410, 760, 1150, 1400], [1, 1, 1, 0], [1, 1, 1, 7])


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, text="hours,status,qty\n410,F,1\n760,F,1\n1150,F,1\n1400,S,7\n"):
        Path("a.csv").write_text(text)
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_the_table(run):
    status, out, err = run("fit a.csv --at 500 1000")
    assert (status, err) == (0, "")
    assert "10 units (3 failed, 7 still working)" in out
    assert repr(bt.fit(DATA, bt.Weibull).summary(t=[500, 1000])) in out


def test_json_has_every_digit(run):
    found = strict(run("fit a.csv --family Lognormal --at 500 --confidence 0.8 --json")[1])
    fit = bt.fit(DATA, bt.Lognormal)
    assert (found["family"], found["units"], found["parameters"]) == ("Lognormal", 10, fit.parameters)
    row = found["estimates"]["R(500)"]
    assert (row["lower"], row["upper"]) == fit.reliability(500).interval(0.8)


def test_json_is_strict_where_a_figure_is_infinite(run):
    found = strict(run("fit a.csv --family loglogistic --json", "hours\n0.01\n1\n30\n900\n50000\n")[1])
    assert found["estimates"]["mean life"]["value"] == "inf"


def test_column_and_file_options(run):
    text = "von\tbis\tcode\n01/01/2025\t03/04/2025\tx\n01/02/2025\t\ty\n"
    line = "fit a.csv --start von --end bis --failed code --status x=failed --status y=survived --unit days --dayfirst"
    found = strict(run(f"{line} --as-of 2025-05-01 --delimiter tab --family exponential --json", text)[1])
    assert found["parameters"]["rate"] == pytest.approx(1 / (92 + 89))


def test_stating_that_columns_have_no_role(run):
    found = strict(run("fit a.csv --all-failed --no-count --json")[1])
    assert (found["units"], found["failures"]) == (4, 4)


def test_the_plot(run):
    assert run("fit a.csv --plot a.png")[0] == 0
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_a_warning_is_one_line_and_in_the_json(run):
    status, out, err = run("fit a.csv --json", "hours\n11\n23\n37\n41\n112\n")
    assert (status, err) == (0, f"bathtub: warning: {strict(out)['warnings'][0]}\n")


@pytest.mark.parametrize(
    ("line", "text", "message"),
    [
        ("", "", "required"),
        ("fit b.csv", "", "b.csv: No such file"),
        ("fit a.csv --family banana", "", "invalid choice"),
        ("fit a.csv --status x", "", "CODE=failed"),
        ("fit a.csv --failed x --all-failed", "", "not allowed"),
        ("fit a.csv", "a,b\n1,2\n", "name it with --time,"),
        ("fit a.csv", "hours,cens\n1,1\n2,0\n", "--failed 'cens' or --censored 'cens' if so, or --all-failed"),
        ("fit a.csv", "hours,status\n1,x\n", "--status CODE="),
        ("fit a.csv", "hours\n1,234\n", '--decimal "."'),
        ("fit a.csv --unit days", "start,end\n01/01/2025,03/04/2025\n", "--monthfirst"),
        ("fit a.csv", "hours,status\n5,S\n", "fail"),
        ("fit a.csv --confidence 90", "hours\n5\n7\n", "0.9"),
        ("fit a.csv --plot a.doc", "hours\n5\n7\n", ".png"),
        ("fit a.csv --plot nowhere/a.svg", "hours\n5\n7\n", "No such file"),
    ],
)
def test_an_error_is_one_line(run, line, text, message):
    status, out, err = run(line, text)
    assert status in (1, 2)
    assert (out, err.count("\n")) == ("", 1)
    assert err.startswith("bathtub: error: ")
    assert message in err


def test_it_runs_as_a_module():
    done = subprocess.run([sys.executable, "-m", "bathtub", "--version"], capture_output=True, text=True, check=True)
    assert done.stdout == f"bathtub {bt.__version__}\n"


def test_it_says_what_was_read_as_what(run):
    line = "Read 'hours' as ages, 'status' as status (F = failed, S = still working), 'qty' as counts"
    assert line in run("fit a.csv")[1]
    assert strict(run("fit a.csv --json")[1])["reading"] == [line]


LABELLED = "hours,status,label\n410,F,a\n760,F,b\n900,F,a\n1150,F,b\n1300,F,a\n1400,S,b\n"


@pytest.mark.parametrize("role", ["mode", "group"])
def test_a_fit_for_each_mode_or_group(run, role):
    data = bt.LifeData([410, 760, 900, 1150, 1300, 1400], [1, 1, 1, 1, 1, 0], **{role: [*"ababab"]})
    parts = data.by_mode() if role == "mode" else data.by_group()
    found = strict(run(f"fit a.csv --{role} label --json", LABELLED)[1])[f"{role}s"]
    for name, part in parts.items():
        assert found[name]["parameters"] == pytest.approx(bt.fit(part, bt.Weibull).parameters)
    status, out, _ = run(f"fit a.csv --{role} label --plot a.svg", LABELLED)
    assert (status, f"'label' as {role}s" in out) == (0, True)


def test_options_for_other_layouts(run):
    text = "von,bis,a,b,lot size\n0,500,4,0,9\n500,1000,6,30,7\n"
    line = "fit a.csv --lower von --upper bis --failures a --survivors b --json"
    assert [strict(run(line, text)[1])[key] for key in ("units", "failures")] == [40, 10]
    line = "fit a.csv --unit days --excel-dates --ignore n --family exponential --json"
    assert strict(run(line, "start,end,n\n45000,45100,7\n")[1])["parameters"]["rate"] == pytest.approx(0.01)


def test_names_that_look_like_keywords_are_left_alone(tmp_path, capsys):
    path = tmp_path / "unit=7  failed=True.csv"
    for text, shown in [
        ("hours,status\n410,count=False\n", "'count=False'. Say which they mean with --status"),
        ("hours,qty (unit=1)\n410,x\n", "'qty (unit=1)' is 'x'"),
        ("unit=a,it's end=b\n1,2\n", "--upper. The columns are 'unit=a', \"it's end=b\""),
    ]:
        path.write_text(text)
        assert main(["fit", str(path)]) == 1
        error = capsys.readouterr().err
        assert error.startswith(f"bathtub: error: {path}: ")
        assert shown in error


def test_advice_on_sheets_is_in_options(tmp_path, capsys):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as book:
        for title, hours in [("Failures", [410, 760]), ("Suspensions", [1400])]:
            pd.DataFrame({"hours": hours}).to_excel(book, sheet_name=title, index=False)
    assert main(["fit", str(path), "--sheet", "Failures"]) == 0
    assert "give --sheet 'Failures' --sheet 'Suspensions' to read them together" in capsys.readouterr().err
    assert main(["fit", str(path), "--sheet", "Failures", "--sheet", "Suspensions"]) == 0
    assert "3 units (2 failed, 1 still working)" in capsys.readouterr().out
