"""The files in version-*/ were written by released versions. They must load for ever: add to them, never edit them."""

import json
import os
import re
from pathlib import Path

import bathtub as bt
import pytest
from bathtub import saving
from saving.samples import pinned, samples

SAMPLES = samples()
KEPT = sorted(Path(__file__).parent.glob("version-*/*.json"))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "result.json"


@pytest.mark.parametrize("kind", SAMPLES)
def test_what_is_saved_comes_back_the_same(kind, path):
    bt.save(SAMPLES[kind], path)
    text = path.read_text()
    json.loads(text, parse_constant=pytest.fail)
    for before, after in zip(SAMPLES[kind], bt.load(path), strict=True):
        assert (type(after), repr(after)) == (type(before), repr(before))
        if hasattr(before, "to_frame"):
            assert after.to_frame().equals(before.to_frame())
    bt.save(bt.load(path), path)
    assert path.read_text() == text


def test_there_is_a_kept_file_of_each_kind():
    assert {file.stem for file in KEPT} == set(SAMPLES)


def test_the_kept_files_use_every_call_of_the_format():
    used = {name for file in KEPT for name in re.findall(r'"(?:call|class)": "([\w.]+)"', file.read_text())}
    assert used == set(saving._MAKERS)


def test_a_kept_baseline_still_matches():
    bt.testing.assert_matches(pinned(), Path(__file__).with_name("baseline-1.json"), update=False)
    with pytest.raises(AssertionError, match="default bounds have been corrected since the first release"):
        bt.testing.assert_matches(pinned(bounds=None), Path(__file__).with_name("baseline-1.json"), update=False)


@pytest.mark.parametrize("file", KEPT, ids=lambda file: f"{file.parent.name}/{file.stem}")
def test_kept_files_load_whole(file):
    for now, kept in zip(SAMPLES[file.stem], bt.load(file), strict=False):
        assert type(kept) is type(now)
        if isinstance(now, bt.study.StudyResult):
            assert (kept.study.plan, kept.study.truth, kept.seed) == (now.study.plan, now.study.truth, now.seed)
            assert kept.to_frame().truth.tolist() == pytest.approx(now.to_frame().truth.tolist())
        else:
            assert repr(kept) == repr(now)


def test_a_users_estimator_is_kept_by_name_only(path):
    bt.save(SAMPLES["studies"][1], path)
    with pytest.raises(TypeError, match="_mean was saved by name only"):
        bt.load(path).study.run(10)


def test_every_truncation_gets_a_clear_error(path):
    bt.save(SAMPLES["fits"][0], path)
    whole = path.read_bytes().rstrip()
    for length in range(0, len(whole), 7):
        path.write_bytes(whole[:length])
        with pytest.raises(bt.DataError, match="cut short"):
            bt.load(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "newer bathtub"),
        ({"format": "other"}, "does not have"),
        ({"content": {"call": "os.getcwd", "arguments": {}}}, "nothing that this version"),
        ({"content": {"class": "builtins.dict"}}, "nothing that this version"),
        ({"content": {"call": "Weibull", "arguments": {"shape": 2}}}, "damaged"),
        ({"content": {"call": "Weibull", "arguments": {"shape": -2, "scale": 1}}}, "shape"),
        ({"content": {"call": "Weibull"}}, "'arguments' is missing"),
    ],
)
def test_other_files_get_clear_errors(change, message, path):
    path.write_text(json.dumps({"format": "bathtub", "version": 1, "content": None} | change))
    with pytest.raises(bt.DataError, match=message):
        bt.load(path)


def test_a_fit_that_no_longer_gives_its_saved_figures_warns(path):
    bt.save(bt.fit(bt.LifeData([10.0, 30.0]), bt.Exponential), path)
    path.write_text(path.read_text().replace("30.0", "70.0"))
    with pytest.warns(bt.BathtubWarning, match=r"rate was 0\.05 and is now 0\.025"):
        bt.load(path)


def test_a_failed_save_leaves_the_old_file_and_nothing_else(path, monkeypatch):
    def full(_):
        raise OSError("disk full")

    bt.save(bt.Exponential(rate=1), path)
    with pytest.raises(TypeError, match="cannot save"):
        bt.save([bt.Exponential(rate=2), object()], path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="disk full"):
        bt.save(bt.Exponential(rate=2), path)
    assert bt.load(path) == bt.Exponential(rate=1)
    assert list(path.parent.iterdir()) == [path]


def test_saving_over_a_file_that_another_program_holds_names_that_file(path, monkeypatch):
    def as_on_windows(draft, target):
        raise PermissionError(13, "Access is denied", str(draft))

    bt.save(1, path)
    monkeypatch.setattr(os, "replace", as_on_windows)
    with pytest.raises(PermissionError, match="open in another program") as caught:
        bt.save(2, path)
    assert (caught.value.filename, bt.load(path), list(path.parent.iterdir())) == (str(path), 1, [path])


@pytest.mark.skipif(os.name != "posix", reason="needs links and permission bits")
def test_saving_keeps_a_link_and_the_permissions(path):
    link = path.with_name("latest.json")
    bt.save(1, path)
    path.chmod(0o640)
    link.symlink_to(path)
    bt.save(2, link)
    assert (link.is_symlink(), bt.load(path), path.stat().st_mode & 0o777) == (True, 2, 0o640)


def test_named_figures_are_not_saved_without_their_names(tmp_path):
    found, path = bt.counts.diagnosis(sensitivity=0.9, specificity=0.9, prevalence=0.1), tmp_path / "found.json"
    with pytest.raises(TypeError, match="_asdict"):
        bt.save(found, path)
    bt.save(found._asdict(), path)
    assert bt.load(path)["faulty_if_flagged"] == pytest.approx(0.5)


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    bt.save(life := bt.Weibull(shape=2, scale=10), "~/life.json")
    assert bt.load("~/life.json") == bt.load(tmp_path / "life.json") == life


def test_a_file_from_a_later_release_asks_for_an_upgrade(path):
    bt.save(bt.Weibull(shape=2, scale=10), path)
    document = json.loads(path.read_text()) | {"written_by": "bathtub 99.0.0"}
    document["content"]["arguments"]["later_option"] = None
    path.write_text(json.dumps(document))
    with pytest.raises(bt.DataError, match=r"bathtub 99\.0\.0, which is newer.*upgrade"):
        bt.load(path)
