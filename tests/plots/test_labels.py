"""Users' labels stay text: never markup in HTML, nor mathematics or a hidden legend entry in a plot."""

import html
import io

import bathtub as bt
import matplotlib.text
import pytest
from bathtub import counts, decisions, systems

LABEL = r"_<img src=x> & $\bad{ $5"
LIFE, AGES = bt.Weibull(shape=2, scale=10), [2, 3, 5, 8, 9, 12]
DATA = bt.LifeData(AGES, mode=[LABEL, "b"] * 3, group=[LABEL, "b"] * 3)
PLANT = systems.series(LABEL, systems.parallel("b", "c", name=LABEL), name=LABEL)
TESTS = {name: counts.PassFail(trials=9, failures=1) for name in (LABEL, "b")}
DIAGRAM = decisions.Diagram().decision(LABEL, [LABEL, "b"]).cost("bill", [1, 2], given=LABEL)
TREE = decisions.Choice({LABEL: decisions.Chance({LABEL: (1, 2)}), "b": 3})
STAGES = systems.Redundancy({LABEL: systems.Stage(cost=1, reliability=0.9)})


def studied():
    estimators = {name: bt.estimators.MaximumLikelihood(bt.Weibull) for name in (LABEL, "b")}
    return bt.Study(truth=LIFE, plan=bt.Plan(units=9), estimators=estimators, target="shape").run(50, seed=1)


def sensitive():
    return bt.sensitivity(DATA, bt.Weibull, {LABEL: {"shape": 2}}, of=bt.BLife(0.1))


SHOWN = {
    "data": lambda: DATA,
    "groups": lambda: bt.fit(DATA, bt.Weibull, by="group"),
    "groups' summary": lambda: bt.fit(DATA, bt.Exponential, by="group").summary(),
    "modes": lambda: bt.fit(DATA, bt.Exponential, by="mode"),
    "modes' summary": lambda: bt.fit(DATA, bt.Exponential, by="mode").summary(),
    "sensitivity": sensitive,
    "covariate": lambda: bt.nonparametric.proportional_hazards(DATA, {LABEL: [0, 1] * 3}, guess=LIFE, weight=2),
    "categories": lambda: counts.Categories({LABEL: 2, "b": 3}),
    "share": lambda: counts.Categories({LABEL: 2, "b": 3})[LABEL],
    "design": lambda: bt.strength.best_design(
        lambda **x: x[LABEL] - 2, {LABEL: bt.strength.Dimension(1, 9, sd=1)}, cost=lambda **x: x[LABEL], budget=5
    ),
    "system": lambda: PLANT.given(life=LIFE),
    "cut sets": PLANT.cut_sets,
    "importance": lambda: PLANT.given(reliability=bt.Beta(a=9, b=1), draws=256).importance(),
    "stages": lambda: STAGES,
    "allocation": lambda: STAGES.best(3),
    "diagram": lambda: DIAGRAM,
    "strategy": DIAGRAM.solve,
    "tree": lambda: TREE.solve(leaves="costs"),
    "study": studied,
}
DRAWN = {
    "distribution": lambda: LIFE.plot(label=LABEL),
    "fit": lambda: bt.fit(DATA, bt.Weibull).plot(label=LABEL),
    "contour": lambda: bt.fit(DATA, bt.Weibull).plot(kind="contour", label=LABEL),
    "prior": lambda: bt.posterior(DATA, bt.Weibull, {"shape": LIFE}).plot(kind="prior", label=LABEL),
    "groups": lambda: bt.fit(DATA, bt.Weibull, by="group").plot(),
    "modes": lambda: bt.fit(DATA, bt.Exponential, by="mode").plot(),
    "sensitivity": lambda: sensitive().plot(),
    "steps": lambda: bt.nonparametric.kaplan_meier(DATA).plot(label=LABEL),
    "total time": lambda: bt.nonparametric.ttt(DATA).plot(label=LABEL),
    "covariate": lambda: SHOWN["covariate"]().at([1]).plot(),
    "demonstration": lambda: bt.planning.Demonstration(reliability=0.9, confidence=0.9).plot(label=LABEL),
    "sequential": lambda: bt.planning.SequentialTest("poisson", good=1, bad=2).plot(failures=[1], label=LABEL),
    "watch": lambda: bt.planning.watch([0, 1], trials=[5, 9]).plot(label=LABEL),
    "history": lambda: bt.growth.History(AGES).plot(label=LABEL),
    "growth": lambda: bt.growth.fit(bt.growth.History(AGES)).plot(label=LABEL),
    "blocks": PLANT.plot,
    "fault tree": lambda: PLANT.plot(kind="tree"),
    "network": systems.network([(LABEL, 1, LABEL)], [LABEL, 1]).plot,
    "system": lambda: PLANT.given(life=LIFE).plot(),
    "importance": lambda: PLANT.given(life=LIFE).plot(kind="importance", t=5),
    "coverage": lambda: systems.series(LABEL, "b").given(tests=TESTS).plot(),
    "redundancy": lambda: STAGES.plot(budget=3, label=LABEL),
    "diagram": DIAGRAM.plot,
    "tree": TREE.solve(leaves="costs").plot,
    "study": lambda: studied().plot(),
}


@pytest.mark.parametrize("name", SHOWN)
def test_a_label_is_text_in_html(name):
    page = SHOWN[name]()._repr_html_()
    assert "<img" not in page
    assert "<img src=x> &" in html.unescape(page)
    assert "mathjax_ignore" in page


@pytest.mark.parametrize("name", DRAWN)
def test_a_label_is_text_in_a_plot(name):
    figure = DRAWN[name]().figure
    figure.savefig(io.BytesIO(), format="svg")  # As mathematics the label would not parse.
    assert any("<img" in text.get_text() for text in figure.findobj(matplotlib.text.Text))
