"""The Open-PSA reader, on small files of our own."""

import math

import bathtub as bt
import numpy as np
import pytest
from bathtub.systems import read_open_psa, write_open_psa
from scipy.linalg import expm
from systems.brute import BRIDGE, chance, random_structure

Q = {"a": 0.1, "b": 0.23, "c": 0.37}
A, B, C = (f'<basic-event name="{name}"/>' for name in Q)
EVENTS = "".join(
    f'<define-basic-event name="{name}"><float value="{q}"/></define-basic-event>' for name, q in Q.items()
)
TIME = "<system-mission-time/>"


def gate(name, formula):
    return f'<define-gate name="{name}">{formula}</define-gate>'


def call(tag, *arguments):
    return f"<{tag}>" + "".join(x if isinstance(x, str) else f'<float value="{x}"/>' for x in arguments) + f"</{tag}>"


def event(expression):
    return gate("top", '<event name="x"/>') + f'<define-basic-event name="x">{expression}</define-basic-event>'


@pytest.fixture
def read(tmp_path):
    def read(body, head="", encoding="utf-8", **options):
        text = f'{head}<opsa-mef>\n<define-fault-tree name="T">\n{body}\n</define-fault-tree>'
        text += f"<model-data>{EVENTS}</model-data></opsa-mef>"
        (tmp_path / "tree.xml").write_text(text, encoding=encoding)
        return read_open_psa(tmp_path / "tree.xml", **options)

    return read


@pytest.mark.parametrize(
    ("formula", "occurs"),
    [
        (call("or", A, call("and", B, C)), lambda a, b, c: a or (b and c)),
        (call("nand", A, call("nor", B, C)), lambda a, b, c: not (a and not (b or c))),
        (call("xor", A, call("not", B)), lambda a, b, c: a == b),
        (call("iff", A, call("imply", B, C)), lambda a, b, c: a == (c or not b)),
        (f'<atleast min="2">{A}{B}{C}</atleast>', lambda *x: sum(x) >= 2),
        (f'<cardinality min="1" max="2">{A}{B}{C}</cardinality>', lambda *x: 1 <= sum(x) <= 2),
        (
            call("or", A, call("and", B, '<house-event name="on"/>'), call("and", C, '<event name="off"/>')),
            lambda a, b, c: a or b,
        ),
        (call("xor", A, B, C), lambda *x: sum(x) % 2 == 1),
        ('<event name=" a " type=" basic-event "/>', lambda a, b, c: a),
        (C, lambda a, b, c: c),
    ],
)
def test_connectives(read, formula, occurs):
    houses = (
        '<define-house-event name="on"><constant value="true"/></define-house-event><define-house-event name="off"/>'
    )
    expected = chance(lambda down: occurs(*(name in down for name in Q)), Q)
    assert read(gate("top", "<label>Top</label>" + formula) + houses).unreliability() == pytest.approx(
        expected, rel=1e-12
    )


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (call("exponential", '<parameter name="rate"/>', call("mul", '<int value="20"/>', TIME)), -math.expm1(-2e-17)),
        (call("Weibull", 900, 2.5, 100, TIME), 1 - math.exp(-1)),
        (call("GLM", 0.01, 1e-3, 2e-3, TIME), 1 / 3 - (1 / 3 - 0.01) * math.exp(-3)),
        (call("periodic-test", 1e-4, 300, 150, TIME), 1 - math.exp(-1e-4 * 250)),
        (call("periodic-test", 1e-4, 300, 100, TIME), 1 - math.exp(-1e-4 * 300)),
        (call("periodic-test", 1e-4, 300, 2000, TIME), 1 - math.exp(-0.1)),
        (call("periodic-test", 1e-4, call("div", 1000, 19), 0, TIME), 1 - math.exp(-0.1 / 19)),
        (call("switch", call("case", call("lt", TIME, 9), 0.1), call("case", 1, call("sin", 0.5)), 0.3), math.sin(0.5)),
        (call("histogram", 0, call("bin", 0.2, 3), call("bin", 0.6, 1)), 0.175),
        (call("ite", call("gt", TIME, 500), call("beta-deviate", 1, 3), call("log", -1)), 0.25),
        (call("div", call("sub", call("gamma-deviate", 2, 3), 1, 2), call("uniform-deviate", 4, 8), 2), 0.25),
    ],
)
def test_expressions(read, expression, expected):
    rate = f'<define-parameter name="rate">{call("lognormal-deviate", 1e-21, 10, 0.95)}</define-parameter>'
    assert read(event(expression) + rate).unreliability(1000) == pytest.approx(expected, rel=1e-12, abs=0)


def test_events_that_are_life_distributions_give_a_life(read):
    assert read(event(call("exponential", 1e-3, call("mul", 4, TIME)))).mean_life() == pytest.approx(250)
    with pytest.raises(bt.NoEstimateError, match="not a life distribution"):
        read(event(call("GLM", 0, 1, 1, TIME))).mean_life()
    with pytest.raises(bt.DataError, match="not a probability"):
        read(event(call("mul", 0.1, TIME))).unreliability(20)


def test_private_names_and_common_causes(read, tmp_path):
    inner = gate("top", call("or", A, B)) + '<define-basic-event name="a"><float value="0.5"/></define-basic-event>'
    group = f"""<define-CCF-group name="pumps" model="beta-factor"><members>
        <basic-event name="p"/><basic-event name="q"/>
        </members>{call("distribution", 0.2)}<factor level="2"><float value="0.1"/></factor></define-CCF-group>"""
    top = gate("top", call("and", A, '<gate name="sub.top"/>', '<event name="p"/>', '<event name="q"/>'))
    model = read(f'{top}<define-component name="sub" role="private">{inner}</define-component>{group}')
    assert model.unreliability() == pytest.approx(0.1 * (1 - 0.5 * 0.77) * (0.02 + 0.98 * 0.18**2))
    assert model.cut_sets().first(1) == [("T.sub.a", "a", "p", "q")]
    assert model.given(unreliability={"a": 0.2}).unreliability() == pytest.approx(2 * model.unreliability())
    bt.save(model, tmp_path / "tree.json")
    assert bt.load(tmp_path / "tree.json").unreliability() == model.unreliability()


def test_several_files_encodings_and_tops(read, tmp_path):
    body = gate("Ölverlust", A) + gate("other", B)
    for encoding in ("utf-16", "iso-8859-1"):
        assert read(
            body, f'<?xml version="1.0" encoding="{encoding}"?>', encoding, top="Ölverlust"
        ).unreliability() == pytest.approx(0.1)
    (tmp_path / "more.xml").write_text(call("opsa-mef", gate("both", call("and", A, '<gate name="other"/>'))))
    assert read_open_psa([tmp_path / "more.xml", tmp_path / "tree.xml"], top="both").unreliability() == pytest.approx(
        0.023
    )
    with pytest.raises(bt.DataError, match=r"several top gates.*other"):
        read(body)


def test_ten_thousand_levels(read):
    assert read(gate("top", "<not>" * 10_001 + A + "</not>" * 10_001)).unreliability() == pytest.approx(0.9)
    chain = "".join(
        gate(f"g{i}", call("and" if i % 2 else "or", B if i % 2 else C, f'<gate name="g{i + 1}"/>'))
        for i in range(10_000)
    )
    assert read(chain + gate("g10000", A)).cut_sets().first() == [("c",), ("a", "b")]
    assert read(event("<neg>" * 10_000 + '<float value="0.3"/>' + "</neg>" * 10_000)).unreliability() == pytest.approx(
        0.3
    )


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (gate("top", '<gate name="missing"/>'), "'missing' is not defined"),
        (gate("top", '<gate name="a"/>'), "used as a gate"),
        (gate("top", A) + gate("g", '<gate name="h"/>') + gate("h", '<gate name="g"/>'), "cycle: g -> h -> g"),
        (
            event('<parameter name="p"/>') + '<define-parameter name="p"><parameter name="p"/></define-parameter>',
            "cycle",
        ),
        (gate("top", A) + gate("top", B), "already defined"),
        (gate("top", call("priority-and", A, B)), "<priority-and> is not supported"),
        (gate("top", A) + '<define-substitution name="s"/>', "needs a <hypothesis>"),
        (gate("top", A + B), "needs one formula"),
        (gate("top", f'<atleast min="3">{A}{B}</atleast>'), "3 of its 2"),
        (gate("top", f'<atleast min="2">{A}{A}{B}</atleast>'), "twice"),
        (gate("top", "<or>a b</or>"), "text"),
        (gate("top", "<or>"), "well-formed"),
        (gate("top", '<event name="&unknown;"/>'), "undefined entity"),
        (event(""), "needs one probability"),
        (event('<float value="0,5"/>'), "not a valid"),
        (event('<float value="5"/>'), "not between 0 and 1"),
        (event(call("exponential", -1, TIME)), "negative"),
        (event(call("histogram", 1)), "needs <bin> elements"),
        (event(call("periodic-test", 1, 1, TIME)), "4 or 5 or 11 arguments"),
        (gate("top", A) + '<define-CCF-group name="g" model="shock"/>', "'shock' is not one of"),
        (event(call("beta-deviate", -1, -3)), "first shape of <beta-deviate> is -1"),
        (event(call("lognormal-deviate", 1e-3, 3, 95)), "level of <lognormal-deviate> is 95"),
        (event(call("Weibull", 1000, 0, 0, TIME)), "shape of <Weibull> is 0"),
        (event(call("uniform-deviate", 0.2, 0.1)), "cannot exceed"),
        (event('<extern-function name="f"/>'), "never allowed to run"),
        (event("<pi/>") + '<define-parameter name="p" unit="days"><pi/></define-parameter>', "'days' is not one of"),
    ],
)
def test_faults_are_named_with_their_line(read, body, words):
    with pytest.raises(bt.DataError, match=rf"tree\.xml, line 3: .*{words}"):
        read(body)


def test_entities_are_not_expanded(read):
    for doctype in ('[<!ENTITY a "a">]', 'SYSTEM "other.dtd"'):
        with pytest.raises(bt.DataError, match="never expanded"):
            read(gate("top", '<event name="&a;"/>'), f"<!DOCTYPE opsa-mef {doctype}>")
    assert read(gate("top", A), "<!DOCTYPE opsa-mef>").unreliability() == pytest.approx(0.1)


def parameter(name, unit, value):
    return f'<define-parameter name="{name}" unit="{unit}">{call("add", value)}</define-parameter>'


FIT, YEARLY, LIFE, OWN = (f'<parameter name="{name}"/>' for name in ("fit", "yearly", "life", "own"))
UNITS = parameter("fit", "fit", 50) + parameter("yearly", "years-1", 0.1) + parameter("life", "years", 4)


@pytest.mark.parametrize(
    ("expression", "own", "hazard"),
    [
        (call("exponential", FIT, TIME), "", 50e-9 * 876),
        (call("exponential", YEARLY, TIME), "", 0.01),
        (call("exponential", call("add", FIT, YEARLY), TIME), "", 0.01 + 50e-9 * 876),
        (call("exponential", call("div", 1, LIFE), TIME), "", 0.025),
        (call("Weibull", LIFE, 2, 0, TIME), "", 0.025**2),
        (call("exponential", call("mul", FIT, 1e-9), TIME), "", 50e-9 * 876),
        (call("exponential", OWN, TIME), parameter("own", "fit", call("mul", 2, FIT)), 100e-9 * 876),
        (call("exponential", OWN, TIME), parameter("own", "hours-1", call("div", YEARLY, 8760)), 0.01),
        (call("exponential", YEARLY, OWN), parameter("own", "years", call("div", TIME, 8760)), 0.01),
        (call("exponential", 0.1, call("div", TIME, 8760)), "", 0.01),
        (call("sub", 1, call("exp", call("neg", call("mul", YEARLY, TIME)))), "", 0.01),
        (call("exponential", YEARLY, '<system-mission-time unit="years"/>'), "", 87.6),
    ],
)
def test_units_are_converted_once(read, expression, own, hazard):
    assert read(event(expression) + UNITS + own).unreliability(876) == pytest.approx(-math.expm1(-hazard), rel=1e-12)


def test_a_plain_time_beside_a_yearly_rate_is_questioned(read):
    with pytest.warns(bt.BathtubWarning, match="taken to be in hours"):
        assert read(event(call("exponential", YEARLY, 876)) + UNITS).unreliability() == pytest.approx(
            -math.expm1(-0.01)
        )


def test_a_periodic_test_with_repair_is_its_markov_chain(read):
    rates, state = np.array([[-1e-3, 1e-3, 0], [0, 0, 0], [2e-3, 0, -2e-3]]), np.array([1.0, 0, 0])
    for length in (200, 500, 500, 500):
        state = state @ expm(rates * length) @ np.array([[1, 0, 0], [0, 0, 1], [0, 0, 1]])
    expected = 1 - (state @ expm(rates * 60))[0]
    for arguments in [(1e-3, 2e-3, 500, 200), (1e-3, 1e-3, 2e-3, 500, 200, 0, 0, 1, 1, 0)]:
        assert read(event(call("periodic-test", *arguments, TIME))).unreliability(1760) == pytest.approx(expected)


def test_a_parameter_is_drawn_once_for_all_its_events(read, tmp_path):
    body = gate("top", call("and", '<event name="x"/>', '<event name="y"/>'))
    body += parameter("own", "float", call("beta-deviate", 2, 6))
    body += "".join(f'<define-basic-event name="{name}">{OWN}</define-basic-event>' for name in "xy")
    assert read(body).unreliability() == pytest.approx(0.25**2)
    write_open_psa(read(body), tmp_path / "again.xml")
    for model in (read(body, uncertainty=True), read_open_psa(tmp_path / "again.xml", uncertainty=True)):
        found = model.given(draws=4096).unreliability()
        assert found.mean == pytest.approx(2 * 3 / (8 * 9), rel=2e-3)
        assert found.median == pytest.approx(bt.Beta(a=2, b=6).b_life(0.5) ** 2, rel=5e-3)


def test_includes_stay_within_the_folder(tmp_path):
    (tmp_path / "model" / "data").mkdir(parents=True)
    for file in (tmp_path / "events.xml", tmp_path / "model" / "data" / "events.xml"):
        file.write_text(call("opsa-mef", call("model-data", EVENTS)))

    def read(name):
        include = f'<xi:include href="{name}" xpointer="xpointer(/opsa-mef/*)"/>'
        (tmp_path / "model" / "top.xml").write_text(call("opsa-mef", gate("top", A), include))
        return read_open_psa(tmp_path / "model" / "top.xml")

    assert read("data/events.xml").unreliability() == pytest.approx(0.1)
    for name in ("../events.xml", "..%2Fevents.xml", tmp_path / "events.xml", (tmp_path / "events.xml").as_uri()):
        with pytest.raises(bt.DataError, match="own folder"):
            read(name)
    with pytest.raises(bt.DataError, match="includes itself"):
        read("top.xml")


def test_a_top_gate_can_be_named_by_its_path(read):
    assert read(gate("top", A), top="T.top").unreliability() == pytest.approx(0.1)


def test_what_is_written_reads_back(tmp_path):
    life = {"a": bt.Weibull(shape=2, scale=90), "b": bt.Weibull(shape=2, scale=90), "c": bt.Exponential(mean=70)}
    odd = bt.systems.k_of_n(2, "1 <pump> & co", "1 <pump> & co", "1.pump.co", BRIDGE, name="a")
    for structure in [odd, *(random_structure(seed, size=5)[0] for seed in range(20))]:
        whole = bt.systems.parallel(structure, bt.systems.series("a", "b", "c"))
        tested = bt.systems.proof_tested(1e-2, 7, coverage=0.9, repair_time=2, detected_rate=1e-2)
        model = whole.given(life=life, unreliability=tested, common_causes={"fire": (["a", "b"], 0.2)})
        write_open_psa(model, tmp_path / "out.xml")
        assert read_open_psa(tmp_path / "out.xml").unreliability(30) == pytest.approx(
            model.unreliability(30), rel=1e-12
        )
    with pytest.raises(bt.DataError, match="cannot be written"):
        write_open_psa(bt.systems.parallel("a", "b").given(life=life["c"], standby={"b": "a"}), tmp_path / "none.xml")
    assert not (tmp_path / "none.xml").exists()


def test_a_common_cause_that_splits_a_probability_leaves_no_life(read):
    group = f"""<define-CCF-group name="g" model="beta-factor"><members><basic-event name="p"/><basic-event name="q"/>
        </members>{call("distribution", call("exponential", 0.001, TIME))}{call("factor", 0.1)}</define-CCF-group>"""
    model = read(gate("top", call("and", '<event name="p"/>', '<event name="q"/>')) + group)
    for ask in (
        model.mean_life,
        lambda: model.b_life(0.5),
        lambda: model.hazard(9),
        lambda: model.simulate("mean_life"),
    ):
        with pytest.raises(bt.NoEstimateError, match="need never fail"):
            ask()
    assert model.given(life=bt.Exponential(rate=0.001)).mean_life() == pytest.approx(2000 - 1000 / 1.9)
    assert model.plot(t=500).get_xlim()[1] == 500
