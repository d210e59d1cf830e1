"""Damages saved results, Open-PSA files and tables at random. Each must be usable, or get a BathtubError.

The tests take a few hundred seeds. For more, in tests/: python -m api.fuzz saved|open-psa|table|workbook SECONDS
What a seed gives changes with the kept files, so keep a finding as the damaged file itself, in found.jsonl.
"""

import copy
import json
import random
import signal
import sys
import tempfile
import time
import warnings
import xml.etree.ElementTree as ET
from functools import cache
from pathlib import Path

import bathtub as bt
from api import fuzz_tables
from bathtub import saving

TREE = """<?xml version="1.0"?><opsa-mef><define-fault-tree name="Plant"><label>Cooling</label>
<define-gate name="top"><or><gate name="vote"/><and><event name="a"/><not><basic-event name="b"/></not>
<house-event name="on"/></and><gate name="Loop.leak"/><xor><event name="d"/><event name="e"/></xor></or></define-gate>
<define-gate name="vote"><atleast min="2"><event name="a"/><event name="b"/><event name="c"/></atleast></define-gate>
<define-component name="Loop" role="private"><define-gate name="leak"><cardinality min="1" max="1"><event name="f"/>
<imply><event name="g"/><constant value="false"/></imply></cardinality></define-gate></define-component>
<define-CCF-group name="pumps" model="beta-factor"><members><basic-event name="b"/><basic-event name="c"/></members>
<distribution><float value="0.01"/></distribution><factor level="2"><float value="0.1"/></factor></define-CCF-group>
</define-fault-tree><model-data><define-house-event name="on"><constant value="true"/></define-house-event>
<define-parameter name="rate" unit="hours-1"><mul><float value="1e-5"/><int value="2"/></mul></define-parameter>
<define-basic-event name="a"><exponential><parameter name="rate"/><system-mission-time/></exponential>
</define-basic-event><define-basic-event name="d"><Weibull><float value="900"/><float value="2"/><float value="0"/>
<system-mission-time/></Weibull></define-basic-event><define-basic-event name="e"><lognormal-deviate>
<float value="0.001"/><float value="3"/><float value="0.95"/></lognormal-deviate></define-basic-event>
<define-basic-event name="f"><periodic-test><parameter name="rate"/><float value="720"/><float value="360"/>
<system-mission-time/></periodic-test></define-basic-event><define-basic-event name="g"><GLM><float value="0.01"/>
<float value="1e-4"/><float value="0.1"/><system-mission-time/></GLM></define-basic-event></model-data></opsa-mef>"""
PLANT = (
    TREE.replace("beta-factor", "MGL").replace("hours-1", "fit").removesuffix("</opsa-mef>")
    + """
<define-initiating-event name="trip" event-tree="First"><parameter name="rate"/></define-initiating-event>
<define-rule name="rule"><if><test-functional-event name="cool" state="no"/><set-house-event name="on" direction="both">
<constant value="false"/></set-house-event><block><set-parameter name="rate"><float value="3"/></set-parameter></block>
</if></define-rule><define-event-tree name="First"><define-functional-event name="cool"/><define-sequence name="ok"/>
<define-sequence name="more"><event-tree name="Second"/></define-sequence><define-branch name="B"><rule name="rule"/>
<sequence name="more"/></define-branch><initial-state><fork functional-event="cool"><path state="yes"><collect-formula>
<not><gate name="top"/></not></collect-formula><sequence name="ok"/></path><path state="no"><collect-formula>
<gate name="top"/></collect-formula><branch name="B"/></path></fork></initial-state></define-event-tree>
<define-event-tree name="Second"><define-sequence name="bad"/><initial-state><collect-expression><switch><case>
<test-initiating-event name="trip"/><histogram><float value="0"/><bin><float value="1"/><int value="2"/></bin>
</histogram></case><float value="1"/></switch></collect-expression><sequence name="bad"/></initial-state>
</define-event-tree><define-alignment name="Year"><define-phase name="all" time-fraction="1"><set-house-event name="on">
<constant value="false"/></set-house-event></define-phase></define-alignment><define-substitution name="s"><hypothesis>
<basic-event name="d"/></hypothesis><source><basic-event name="d"/></source><target><basic-event name="e"/></target>
</define-substitution><define-consequence name="loss"><initiating-event name="trip"/><sequence name="bad"/>
</define-consequence></opsa-mef>"""
)
TAGS = "nand nor iff neg add sub div pow log sqrt mod min max mean ite lt eq pi bool beta-deviate gamma-deviate factors"
TAGS += " include set-gate set-basic-event normal-deviate uniform-deviate tan acos"
TEXTS = [
    "",
    "0",
    "-1",
    "1",
    "2",
    "1e308",
    "1e999",
    "5e-324",
    "nan",
    "9" * 30,
    "true",
    "years",
    "a.b",
    ".",
    "<b>$",
    "\u0663",
]
VALUES = [None, True, 0, -1, 1, 2, 0.5, 1e-300, 1e300, 10**30, "", "shape", [], [[]], {}, {"pairs": []}, {"same": 0}]
VALUES += [{"float": word} for word in ("nan", "inf", "-inf")]


def garbled(content, rng):
    start = rng.randrange(len(content))
    piece = rng.choice([b"", rng.randbytes(rng.randint(1, 3)), content[rng.randrange(len(content)) :][:40]])
    return content[:start] + piece + content[start + rng.choice([0, 1, 9, len(content)]) :]


def open_psa(rng):
    root = ET.fromstring(rng.choice([TREE, PLANT]))
    tags = sorted({element.tag for element in root.iter()}) + TAGS.split()
    names = sorted({value for element in root.iter() for value in element.attrib.values()})
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        element, other = rng.choices(list(root.iter()), k=2)
        match rng.randrange(5):
            case 0:
                element.tag = rng.choice(tags)
            case 1 | 2:
                element.set(
                    rng.choice([*element.attrib, *other.attrib, "role"]), rng.choice(rng.choice([TEXTS, names]))
                )
            case 3:
                element.insert(rng.randint(0, len(element)), copy.deepcopy(other))
            case _ if len(element) and rng.random() < 0.3:
                del element[rng.randrange(len(element))]
            case _ if len(element):
                element[rng.randrange(len(element))] = copy.deepcopy(other)
    return ET.tostring(root)


def places(value):
    """(container, key) for everything within a JSON value."""
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


@cache
def kept():
    files = sorted((Path(__file__).parent.parent / "saving").glob("version-*/*.json"))
    items = [item for file in files for item in json.loads(file.read_text())["content"]]
    return items, [container[key] for container, key in places(items)]


def saved(rng):
    items, pieces = kept()
    content = [copy.deepcopy(rng.choice(items))]
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        container, key = rng.choice(list(places(content)))
        if key in ("call", "class"):
            container[key] = rng.choice(list(saving._MAKERS))
        elif container is not content and rng.random() < 0.2:
            del container[key]
        else:
            container[key] = copy.deepcopy(rng.choice(rng.choice([VALUES, VALUES, pieces])))
    return json.dumps({"format": "bathtub", "version": 1, "content": content[0]}).encode()


def use_saved(path):
    return repr(bt.load(path))


def use_tree(path):
    model = bt.systems.read_open_psa(path, uncertainty=path.stat().st_size % 7 == 0).given(draws=128)
    bt.systems.write_open_psa(model, path.with_name("written.xml"))
    if not isinstance(model, bt.systems.System):
        return repr(model) + repr(model.to_frame(1000))
    assert 0 <= float(model.unreliability(1000)) <= 1
    return repr(model) + repr(model.cut_sets(1000)) + repr(model.importance(1000))


READERS = {
    "saved": (saved, use_saved),
    "open-psa": (open_psa, use_tree),
    "table": (fuzz_tables.text, fuzz_tables.use),
    "workbook": (fuzz_tables.workbook, fuzz_tables.use),
}


def trial(reader, seed, path):
    """Whether the damaged file was read."""
    rng = random.Random(seed)
    content = READERS[reader][0](rng)
    path.write_bytes(garbled(content, rng) if rng.random() < 0.1 else content)
    return is_read(reader, path)


def is_read(reader, path):
    try:
        with warnings.catch_warnings(action="ignore"):
            return bool(READERS[reader][1](path))
    except bt.BathtubError as error:
        if "a fault in bathtub" in str(error):
            raise
        return False


def too_slow(*_):
    raise TimeoutError


if __name__ == "__main__":
    import resource  # Not on Windows, where the tests import this module too.

    resource.setrlimit(resource.RLIMIT_AS, (6 << 30, 6 << 30))
    signal.signal(signal.SIGALRM, too_slow)
    end, first, outcomes = time.time() + float(sys.argv[2]), int(sys.argv[3]) if sys.argv[3:] else 0, []
    with tempfile.TemporaryDirectory() as folder:
        while time.time() < end:
            signal.alarm(30)
            try:
                outcomes.append(trial(sys.argv[1], first + len(outcomes), Path(folder, "damaged")))
            except BaseException as error:
                print(first + len(outcomes), repr(error)[:160], flush=True)
                outcomes.append(False)
    print(f"{len(outcomes):,} files, of which {sum(outcomes):,} were read")
