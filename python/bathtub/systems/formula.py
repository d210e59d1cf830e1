"""A probability that changes with the mission time, as a fault tree's file gives it."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence

from .. import _core
from .._record import Record
from .._sources import Source, Sources, check_together
from .inputs import Number

Step = tuple[str, tuple[int, ...], float]


class Formula(Record):
    """Steps of (function, the earlier steps that are its arguments, number). It is data: no text is run as code.

    The number of an ``"input"`` step is its place among the uncertain ``inputs``. That of a deviate is the id of its
    random number, which is drawn only if the formula is ``random``. ``label`` is how it is shown.
    """

    steps: tuple[Step, ...]

    def __init__(
        self,
        *,
        steps: Iterable[tuple[str, Sequence[int], float]],
        inputs: Iterable[object] = (),
        random: bool = False,
        label: str = "",
    ) -> None:
        self._inputs = [Number(value, "an input of a formula") for value in inputs]
        own = tuple((name, tuple(arguments), number) for name, arguments, number in steps)
        self._deviates = {int(number) for name, _, number in own if random and is_deviate(name) and number}
        options: dict[str, object] = {"inputs": tuple(x.given for x in self._inputs), "random": bool(self._deviates)}
        self._label = options["label"] = str(label)
        super().__init__(steps=own, **{key: value for key, value in options.items() if value})
        check_together((f"input {i + 1}", number.sources) for i, number in enumerate(self._inputs))
        self._core = _core.Formula(own, [number.variable for number in self._inputs], bool(self._deviates))

    def _sources(self) -> Sources:
        deviates = frozenset(Source(deviate, "deviate") for deviate in self._deviates)
        return deviates.union(*(number.sources for number in self._inputs))

    def _age_unit(self) -> str | None:
        return next(filter(None, (number.age_unit for number in self._inputs)), None)

    def _test_intervals(self) -> list[float]:
        """Of its periodic tests, where they are plain numbers."""
        places = [own[{4: 1, 5: 2}.get(len(own), 3)] for name, own, _ in self.steps if name == "periodic-test"]
        return [self.steps[i][2] for i in places if self.steps[i][0] == "number"]

    def _is_bayesian(self) -> bool:
        return all(number.bayesian for number in self._inputs)

    def _plug_in(self) -> Formula:
        """With each fit's own value, if nothing in it is Bayesian."""
        if self._deviates or any(number.bayesian and number.sources for number in self._inputs):
            return self
        values = [number.variable.central() for number in self._inputs]
        return Formula(
            steps=[("number", (), values[int(step[2])]) if step[0] == "input" else step for step in self.steps]
        )

    def __repr__(self) -> str:
        models = [name for name, _, _ in self.steps if name in ("periodic-test", "GLM")]
        return self._label or f"<{(models or [self.steps[-1][0]])[0]} formula>"


TIME = Formula(steps=[("time", (), 0.0)])


def is_deviate(name: str) -> bool:
    return name.endswith("-deviate") or name == "histogram"


def call(name: str, *arguments: object) -> Formula:
    """A function of numbers, uncertain inputs and other formulas."""
    steps: list[Step] = []
    inputs: list[object] = []
    places: dict[int, int] = {}
    for argument in arguments:
        if isinstance(argument, Formula) and id(argument) not in places:
            start, first_input = len(steps), len(inputs)
            steps += [
                (function, tuple(start + i for i in own), number + first_input * (function == "input"))
                for function, own, number in argument.steps
            ]
            inputs += [number.given for number in argument._inputs]
        elif isinstance(argument, numbers.Real) and id(argument) not in places:
            steps.append(("number", (), float(argument)))
        elif id(argument) not in places:
            steps.append(("input", (), float(len(inputs))))
            inputs.append(argument)
        places.setdefault(id(argument), len(steps) - 1)
    steps.append((name, tuple(places[id(argument)] for argument in arguments), 0.0))
    return Formula(steps=steps, inputs=inputs, random=any(isinstance(x, Formula) and x._deviates for x in arguments))
