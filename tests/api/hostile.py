"""Spoils one argument of a sound call at a time, and looks at what comes of it.

The tests take a seeded sample. python -m api.hostile, from tests/, runs them all under a cap on memory and time;
its arguments choose calls by name.
"""

import inspect
import io
import math
import os
import re
import signal
import sys
import time
import traceback
import warnings
from functools import cache, partial

import bathtub as bt
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from api import calls, surface

NAN, INF = math.nan, math.inf
NUMBERS = [NAN, INF, -INF, 0, -1, 1, 1e-300, 5e-324, 1e-12, 1 - 1e-16, 1e12, 1e300, 1.7e308, 10**18, 10**400]
STRANGERS = [[], None, "5", np.empty((0, 2))]
DATA = [
    bt.LifeData(np.multiply(calls.AGES, 1e300), calls.FAILED),
    bt.LifeData(np.multiply(calls.AGES, 1e-300), calls.FAILED),
    bt.LifeData([1e-300, 1, 2, 3, 5, 1e300]),
    bt.LifeData(calls.AGES, calls.FAILED, count=[10**14] * 6),
    bt.LifeData(calls.AGES, [0] * 6),
    bt.LifeData([5] * 6),
    bt.LifeData([5]),
    bt.LifeData([-2, 0, 3, 5, 8, 9]),
    bt.LifeData([0, 0, 3, 5, 8, 9], [0, 1, 1, 1, 1, 0]),
    bt.LifeData(calls.AGES, calls.FAILED, entry=[2, 4, 7, 8, 11, 11]),
    bt.LifeData.from_intervals([0, 0, 2, 2, 5, 9], [2, 5, 5, 9, INF, INF]),
]
DISTRIBUTIONS = [
    bt.Jeffreys(),
    bt.Uniform(lower=-INF, upper=INF),
    bt.Discrete(values=[0]),
    bt.Discrete(values=[0.5, 5]),
    bt.Normal(mu=-5, sigma=1),
    bt.Exponential(mean=1e300),
    bt.Exponential(mean=1e-300),
    bt.Weibull(shape=1e-3, scale=1),
    bt.Weibull(shape=1e9, scale=0.5),
    bt.Gamma(shape=1e-9, rate=1e-9),
    bt.Beta(a=1e15, b=1e-3),
    bt.Loglogistic(shape=0.5, scale=1),
]
OTHERS = {
    bt.LifeData: DATA,
    bt.Distribution: DISTRIBUTIONS,
    bt.growth.History: [
        bt.growth.History(*given)
        for given in [([], 5), ([5],), ([5, 5, 5],), ([1e-300, 1, 1e300],), ([1e300, 2e300, 5e300], 1e301)]
    ],
    bt.counts.PassFail: [
        bt.counts.PassFail(trials=n, failures=d) for n, d in [(1, 0), (9, 9), (10**15, 1), (10**12, 10**11)]
    ],
    bt.counts.Rate: [bt.counts.Rate(failures=d, exposure=t) for d, t in [(0, 5), (1, 1e-300), (1, 1e300), (10**14, 5)]],
    bt.Plan: [
        bt.Plan(units=1),
        bt.Plan(units=10**15),
        bt.Plan(units=2, duration=1e300, replace=True),
        bt.Plan(units=2, duration=1e-300),
    ],
    bt.accelerated.Stress: [
        bt.accelerated.Stress(temperature=bt.accelerated.kelvin(x + 300), load=x, humidity=0.5)
        for x in (0, 1e-300, 1e300)
    ],
}
# So many replications are a long run that was asked for. Ctrl-C stops it.
LONG = {"replications"}
# Tables that say where they hold NaN: for a figure that does not apply, with the reason beside it.
# A returns chart, which has "shipped", is blank before each cohort's shipment.
EXPLAINED = {"note", "told", "running_shape", "problem", "shipped"}


def is_number(value):
    return isinstance(value, int | float) and not isinstance(value, bool)


def is_column(value):
    return isinstance(value, list) and bool(value) and all(map(is_number, value))


def spoilt(value):
    """Hostile versions of one argument."""
    if is_number(value):
        yield from NUMBERS + STRANGERS
    elif is_column(value):
        yield from ([*value[:-1], number] for number in NUMBERS)
        yield from ([x * factor for x in value] for factor in (1e300, 1e-300, 0))
        yield from [*STRANGERS, value[:1], [value], value[::-1], 5]
    elif isinstance(value, list | tuple):
        yield type(value)()
        yield from (
            type(value)([*value[:i], bad, *value[i + 1 :]])
            for i in {0, len(value) - 1}
            if value
            for bad in spoilt(value[i])
        )
    elif isinstance(value, dict):
        yield from [{}, 5]
        yield from (value | {key: bad} for key in value for bad in spoilt(value[key]))
    else:
        yield from (bad for kind, bads in OTHERS.items() if isinstance(value, kind) for bad in bads)
        yield from [None, 5]


def disguised(value):
    """The same numbers in other types and layouts, which must give the same answer."""
    if is_number(value) or is_column(value):
        array = np.array(value, dtype=np.float64)
        forms = [
            array.astype(kind)
            for kind in (np.float32, np.int64, np.uint8, ">f8", object)
            if (array == array.astype(kind)).all()
        ]
        if is_column(value):
            return [*forms, np.repeat(array[::-1], 2)[::-2], pd.Series(value)]
        return [form[()] for form in forms]
    return []


def described(value):
    return (
        f"DATA[{DATA.index(value)}]"
        if isinstance(value, bt.LifeData) and value in DATA
        else " ".join(repr(value).split())
    )


def variations(call, change):
    """(description, call) with each argument changed in turn."""
    for i, value in enumerate(call.args):
        for other in change(value):
            yield (
                f"{i}={described(other)}",
                partial(call.func, *call.args[:i], other, *call.args[i + 1 :], **call.keywords),
            )
    for name, value in call.keywords.items():
        for other in change(value):
            if not (name in LONG and is_number(other) and 1e6 < other < 2**64):
                yield f"{name}={described(other)}", partial(call, **{name: other})


def methods(result):
    """{name: a sound call} for each method and property of a result."""
    found = {}
    for name, member in surface.members(type(result)).items():
        function = surface.function_of(member)
        if name.startswith("_") or isinstance(member, classmethod | staticmethod):
            continue
        if not inspect.isfunction(member):
            found[name] = partial(getattr, result, name)
            continue
        taken = inspect.signature(function).parameters.values()
        usual = {p.name: calls.USUAL[p.name] for p in taken if p.name in calls.USUAL}
        given = calls.SPECIAL.get(function.__qualname__, usual)
        bound = getattr(result, name)
        found[name] = partial(bound, *given) if isinstance(given, list) else partial(bound, **given)
    return found


def attempt(call):
    """The answer, or None if it is refused as it should be."""
    try:
        return call()
    except (TypeError, bt.BathtubError, AssertionError) as error:
        if "a fault in bathtub" in str(error) or (
            type(error) is AssertionError and "Not demonstrated" not in str(error)
        ):
            raise
        return None


def examine(result, depth=1, draw=False):
    """Fails on a NaN, on bounds out of order, and on any error that is not a refusal."""
    if isinstance(result, float | np.ndarray):
        assert not (np.asarray(result).dtype.kind == "f" and np.isnan(result).any()), "a silent NaN"
    elif isinstance(result, pd.DataFrame | pd.Series):
        table = pd.DataFrame(result)
        if not EXPLAINED & set(table.columns):
            examine(
                table.select_dtypes("number")
                .drop(columns=["lower", "upper", "confidence"], errors="ignore")
                .to_numpy(float)
            )
    elif isinstance(result, list | tuple | dict):
        for item in result.values() if isinstance(result, dict) else result:
            examine(item, 0)
    elif isinstance(result, plt.Axes):
        result.figure.savefig(io.BytesIO(), dpi=20)
        plt.close("all")
    elif isinstance(result, bt.Estimate):
        examine([attempt(lambda: result.value), attempt(lambda: result.sd), ends := attempt(result.interval)])
        if ends is not None and not isinstance(result, bt.planning.Watch):  # Those may cross, and then warn.
            assert np.all(np.less_equal(*ends) | np.isclose(*ends, rtol=1e-6, atol=0)), "bounds out of order"
    elif isinstance(result, bt.loss.Loss):
        examine(attempt(partial(calls.CHANCE.to_estimate().under, result)))
    elif type(result).__module__.startswith("bathtub"):
        attempt(partial(repr, result))
        for name, call in methods(result).items() if depth else ():
            try:
                if draw or name != "plot":
                    examine(attempt(call), depth - 1)
            except Exception as error:
                error.add_note(f"in .{name}")
                raise


def name_of(call):
    return call.func.__qualname__


@cache
def subjects():
    """{name: sound call}, for every function, and for the methods of a result of each kind that they give."""
    found, seen = {}, set()
    waiting = [(f"{i}:{name_of(call)}", call, True) for i, call in enumerate(calls.CALLS)]
    with warnings.catch_warnings(action="ignore"):
        for name, call, first in waiting:
            found[name] = call
            if name.endswith(".plot"):
                continue
            result = call() if first else attempt(call)
            kind = (type(result), getattr(result, "method", None) if isinstance(result, bt.Estimate) else None)
            if (
                type(result).__module__.startswith("bathtub")
                and not isinstance(result, pd.DataFrame)
                and (first or kind not in seen)
            ):
                seen.add(kind)
                waiting += [(f"{name}.{method}", sound, False) for method, sound in methods(result).items()]
    return {name: call for name, call in found.items() if call.func is not getattr}


def survives(call, draw=False):
    with warnings.catch_warnings(action="ignore"):
        examine(attempt(call), draw=draw)


def shown(call):
    with warnings.catch_warnings(action="ignore"):
        result = attempt(call)
        return repr(np.asarray(result).tolist() if isinstance(result, np.ndarray | np.generic) else result)


def agrees(call, sound):
    assert shown(call) == shown(sound), "another type of number changes the answer"


def is_drawn(name, what):
    """Drawing is slow, so of the results only those of strange data and strange distributions are drawn."""
    return name.endswith(".plot") or bool(re.search(r"=[A-Z]", what))


def trials(name):
    sound = subjects()[name]
    found = [(what, partial(survives, call, is_drawn(name, what))) for what, call in variations(sound, spoilt)]
    if not name.endswith(".plot"):
        found += [(what, partial(agrees, call, sound)) for what, call in variations(sound, disguised)]
    return [("sound", partial(survives, sound)), *found]


def sweep(name, seconds=30, memory=6 << 30):
    """Runs the trials in a child process, and in a new one after each that dies."""
    import resource  # Not on Windows, where the tests import this module too.

    every, first = trials(name), 0
    while first < len(every):
        reading, writing = os.pipe()
        if not (child := os.fork()):
            resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
            for what, trial in every[first:]:
                os.write(writing, b".")
                signal.alarm(seconds)
                try:
                    trial()
                except BaseException as error:
                    place = traceback.extract_tb(error.__traceback__)[-1]
                    print(
                        name,
                        what[:90],
                        "|",
                        repr(error)[:140],
                        *getattr(error, "__notes__", ()),
                        f"{os.path.basename(place.filename)}:{place.lineno}",
                        flush=True,
                    )
            os._exit(0)
        os.close(writing)
        with open(reading, "rb") as pipe:
            first += len(pipe.read())
        if status := os.waitpid(child, 0)[1]:
            print(name, every[first - 1][0][:90], "|", "TIME" if status == signal.SIGALRM else "DIED", flush=True)
    return len(every)


if __name__ == "__main__":
    plt.switch_backend("agg")
    chosen = [name for name in subjects() if not sys.argv[1:] or any(part in name for part in sys.argv[1:])]
    began = time.time()
    print(f"{sum(map(sweep, chosen)):,} trials of {len(chosen):,} calls in {time.time() - began:.0f} s")
