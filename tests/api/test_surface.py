"""What users write against. A released line of signatures.txt may gain optional arguments, and must never go."""

import inspect
import subprocess
import sys

import bathtub as bt
import pytest
from api import surface


def test_the_signatures_are_those_on_record():
    recorded = surface.RECORD.read_text(encoding="utf-8").splitlines()
    assert list(surface.lines()) == recorded, "to record an addition, run python -m api.surface from tests/"


def test_the_top_level_is_small():
    assert len([name for name in dir(bt) if not name.startswith("_")]) == len(bt.__all__)
    others = [name for name in bt.__all__ if getattr(getattr(bt, name), "__module__", "") != "bathtub.distributions"]
    assert len([name for name in others if not inspect.ismodule(getattr(bt, name))]) <= 32
    assert not hasattr(bt, "weibull")


def test_every_name_has_an_example():
    assert [name for name, value in surface.exported().items() if ">>>" not in (value.__doc__ or "")] == []


def test_every_call_has_a_docstring_and_types():
    for name, value in surface.surface().items():
        found = surface.members(value) if isinstance(value, type) else {name: value}
        for attribute, function in ((key, surface.function_of(member)) for key, member in found.items()):
            if inspect.isfunction(function):
                assert function.__doc__ or attribute.startswith("__"), (name, attribute)
                asked = {*inspect.signature(function).parameters, "return"} - {"self", "cls"}
                assert asked <= function.__annotations__.keys(), (name, attribute)


def run(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()


def test_importing_loads_little():
    loaded = run("import sys, bathtub; print(*sys.modules)")
    assert not {"pandas", "matplotlib", "scipy", "bathtub.inference", "bathtub.saving"} & set(loaded)


@pytest.mark.parametrize("first", ["testing", "Study", "fit", "LifeData", "save", "decisions", "read_life_data"])
def test_any_name_can_be_the_first_to_be_used(first):
    assert run(f"import bathtub as bt; bt.{first}; print(all(hasattr(bt, name) for name in bt.__all__))") == ["True"]
