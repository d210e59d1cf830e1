"""Every reference case whose method has an adapter."""

import json
from pathlib import Path

import bathtub as bt
import numpy as np
import pytest
import reference

FILES = sorted((Path(reference.__file__).parent / "cases").glob("*.json"))
CASES = [
    case
    for file in FILES
    for case in json.loads(file.read_text("utf-8")).get("cases", [])
    if case["method"] in reference.METHODS
]


@pytest.mark.filterwarnings("ignore::bathtub.BathtubWarning")
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_case(case):
    expected = {
        key: value for key, value in case["expected"].items() if key not in reference.OMITTED.get(case["method"], {})
    }
    if "raises" in expected:
        with pytest.raises(getattr(bt, expected["raises"])):
            reference.evaluate(case["method"], case["inputs"])
        return
    found = reference.evaluate(case["method"], case["inputs"])
    assert expected
    for key, value in expected.items():
        if _is_exact(value):
            assert found[key] == value
            continue
        nested = isinstance(value, list) and value and isinstance(value[0], list)
        for got, want in zip(found[key], value, strict=True) if nested else [(found[key], value)]:
            got, want = np.array(got, dtype=float), np.array(want, dtype=float)
            assert got.shape == want.shape, key
            np.testing.assert_allclose(got, want, rtol=case["rtol"], atol=case.get("atol", 0), err_msg=key)


def _is_exact(value):
    """Names, verdicts and sets, as against numbers."""
    return any(map(_is_exact, value)) if isinstance(value, list) else isinstance(value, str) and "inf" not in value[-3:]


def test_every_method_of_an_area_has_an_adapter():
    areas = json.loads((FILES[0].parent / "areas.json").read_text("utf-8"))
    for name in reference.AREAS:
        assert set(areas[name]) <= set(reference.METHODS)
    assert set(reference.METHODS) <= {method for methods in areas.values() for method in methods}
