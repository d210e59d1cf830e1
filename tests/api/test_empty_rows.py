"""A row with a count of 0 changes nothing, whatever it says and whatever stands beside it."""

import bathtub as bt
import pytest
from api import calls, hostile

PADDED = bt.LifeData([1, *calls.AGES[:3], 40, *calls.AGES[3:]], [1, 1, 1, 1, 0, 1, 1, 0], [0, 1, 1, 1, 0, 1, 1, 1])
WITH_DATA = {
    f"{i}:{hostile.name_of(call)}": call
    for i, call in enumerate(calls.CALLS)
    if call.args and call.args[0] is calls.DATA and call.keywords.get("bounds") != "bootstrap"
}


def padded(value):
    if isinstance(value, bt.accelerated.Temperature):
        return bt.accelerated.Temperature(values=padded(list(value.values)), unit=value.unit)
    if isinstance(value, dict):
        return {key: padded(item) for key, item in value.items()}
    return [7, *value[:3], 7, *value[3:]] if isinstance(value, list) and len(value) == len(calls.AGES) else value


@pytest.mark.filterwarnings("ignore::bathtub.BathtubWarning")
@pytest.mark.parametrize("name", WITH_DATA)
def test_empty_rows_change_nothing(name):
    call = WITH_DATA[name]
    found, plain = call.func(PADDED, *map(padded, call.args[1:]), **padded(call.keywords)), call()
    assert repr(found) == repr(plain)
    if "reliability" in (asks := hostile.methods(found)):
        assert hostile.shown(asks["reliability"]) == hostile.shown(hostile.methods(plain)["reliability"])
