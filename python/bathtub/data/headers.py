"""What headers say about columns of life data. No column gets a role, or is passed over, on its header alone."""

from __future__ import annotations

import re
from collections.abc import Hashable
from functools import lru_cache

from .tables.column import folded

_SPAN = (
    "time|times|age|ages|life|lifetime|duration|ttf|runtime|hours|hrs|cycles|minutes|seconds|days|weeks|months|years"
    "|miles|mileage|km|kilometers|kilometres"
)
_OTHER_SPAN = (
    f"{_SPAN}|hour|hr|cycle|day|week|month|lives|lifetimes|lifespan|kilocycles|kcycles|megacycles|revolutions|distance"
    "|odometer|exposure|usage|operations|tsn|futime|laufzeit|betriebsstunden|stunden|lebensdauer|zeit|heures|horas"
)
_QUALIFIER = "to|at|in|on|of|or|failure|event|test|service|operating|running|run|flight|survival|h|hr|s|min|d"
_COUNTING = "n|no|num|number|count|qty|quantity|of|units|items|still|right"
_THINGS = "units|items|pieces|pcs|samples|specimens|devices|obs|observations"
_END = rf"bound|limit|end|endpoint|point|of|the|interval|censoring|inspection|h|{_OTHER_SPAN}"
_FAILURES = "fail|fails|failed|failing|failures?|deaths?|died|dead|events?|cracked|f"
_SURVIVORS = r"survivors?|surviv(ed|ing)|suspen(ded|sions?)|censored|withdraw(n|als?)|remov(ed|als?)|lost|unfailed"

USUAL = {
    "time": rf"t|(({_QUALIFIER}) )*({_SPAN})( ({_SPAN}|{_QUALIFIER}))*",
    "lower": "lower( bound)?",
    "upper": "upper( bound)?",
    "start": "(start|started|install|installed|installation|commissioned)( date| on| at)?|date installed",
    "end": "(end|ended|removed|removal)( date| on| at)?|date removed|(failure|fail) date|date failed",
    "failed": "status|state|(is )?failed|fail|failure|event|f s|f or s",
    "censored": "(is |right )?censored|suspended|suspension|survived",
    "count": "counts?|quantity|qty|number of units|number in state",
    "entry": f"entry( ({_SPAN}|date))?|({_SPAN}) at entry",
}
"""These name their role plainly."""

POSSIBLE = {
    "time": rf".*\b({_OTHER_SPAN})\b.*",
    "lower": rf"((interval|{_SPAN}) )?(lower|left|start|begin|beginning|from)( ({_END}))*|l|lb|t ?[1l]|time ?1"
    r"|(last|previous) (inspect\w*|seen|check\w*|ok|good|readout)\b.*"
    rf"|(.* )?({_SPAN}) (lower|l)",
    "upper": rf"((interval|state|{_SPAN}) )?(upper|right|end|stop|to|until)( ({_END}))*|r|u|ub|t ?[2ru]|time ?2"
    rf"|found( failed)?( at)?|(.* )?({_SPAN}) (upper|u)",
    "start": r"(date )?(start|install\w*|in service|commission\w*|fitted)( (date|time|datetime|timestamp))*",
    "end": r"(date )?(end|stop|remov\w*|fail\w*|out of service)( (date|time|datetime|timestamp|on|at))*",
}
"""These have their role if no header is usual, and if the values bear it out."""

AGE = rf".*\b({_SPAN})\b.*"
NOT_A_LIFE = (
    r".*\b(repair\w*|down\w*|outage|warranty|lead|labou?r|mttr|mtbf|mttf|entry|interval|rated|design|target|expected"
    r"|limit|remaining|per|mean|average|cumulative|between|stamp|of day|of week|dwell|soak|ramp|truncat\w*"
    r"|(operator|driver|customer) age)\b.*"
)
CALENDAR = "day|week|month"
LOGARITHM = r"(log|log10|ln)\b.*"
NAMES_AN_END = r".*\b(lower|upper|inspect\w*|readout|interval|found|last (seen|ok|good))\b.*"
INSPECTION = r".*\b(inspect\w*|readouts?|last (seen|ok|good|check\w*))\b.*"
RETIREMENT = r".*\b(retir\w*|remov\w*|scrap\w*|decommission\w*|dispos\w*|sold|withdraw\w*|out of service)\b.*"
LAST_INSPECTION = r"(date )?(last|previous) (inspect\w*|seen|ok|good)\b.*"
WEIBULL_PLUS = r"number in (state|group)|state( f or s)?|state end time|time failed|time to f or s|subset id( 1)?"
ENTRY = r".*\b(entry|truncat\w*)\b.*"
EARLIER_AGE = (
    rf"(?=.*\b({_OTHER_SPAN})\b).*\b(initial|prior|starting|entered|at (install\w*|start|purchase|receipt))\b.*"
)
UNIT = rf"(({_OTHER_SPAN}) )?(units?|uom|einheit)( of (measure\w*|time))?"

FAILURE_AGES = r"(?!.*\b(or|and|susp\w*|cens\w*)\b)(.*\b(fail\w*|ttf)\b.*|f)"
SURVIVOR_AGES = r"(?!.*\bfail\w*)(.*\b(susp\w*|cens\w*|survivors?|survived|surviving|unfailed|runouts?)\b.*|s)"
CURRENT_AGES = r"(?!.*\bfail\w*).*\b(current|running|working|operating|in service|survival)\b.*"

STATUS = (
    r".*\b(fail\w*|cens\w*|susp\w*|surviv\w*|status|state|events?|outcome|result|observed|delta|reason|condition"
    r"|disposition|running|working|alive|dead)\b.*"
)
OTHER_STATUS = (
    r".*\b(zustand|ausfall|ausgefallen|defekt|zensiert|[eé]tat|statut|estado|stato|falla|falha|статус|状态|状態)\b.*"
    r"|(removal|maintenance|work|order|action|end|exit|termination|record|observation|replacement) (type|kind|code)"
)
CODE = r"|type|category|code|flag|indicator|kind|data type|f c|f or c|c|c ?\d+|column \d+|unnamed \d+"
CENSOR = r"(right )?(censor|censoring|censorship)( (code|codes|indicator|flag|column|variable|value|status))?"
RUNOUT = "run ?outs?|not failed|unfailed"
FAILURE_MODE = "(fail(ure)? )?(mode|cause|mechanism)( of failure)?( code)?"
MODE = (
    r"(?!.*\b(status|state|cens\w*|susp\w*|surviv\w*|outcome|result|reason|disposition)\b)"
    r".*\b(modes?|causes?|mechanism|description|location|part|component|comments?|notes?)\b.*"
)

COUNT = rf"(n|no|num|number|count|qty|quantity) ((of|in) )?({_THINGS})|(n|no|num|number|units|qty) in (state|group)"
COUNT += rf"|({_THINGS}|unit) (count|qty)|frequency count"
FREQUENCY = "freq|frequency"
SHORT_COUNT = f"n|num|number|{FREQUENCY}|size|0|units|pcs|pieces|anzahl|stück|cantidad|multiplicity"
QUANTITY = r"(?!.*\bhz\b)(.*\b(qty|quantity|units)\b.*|(n|no|num|number) (at|in)\b.*)"
MAYBE_COUNT = (
    r".*\b(counts?|quantity|qty|freq|frequency|failures|suspensions)\b.*|(n|no|num|number) (of|units).*"
    "|n|num|number|units|weights?|anzahl"
)
OTHER_COUNT = rf"(n|no|num|number|{_THINGS}) (in|at|per|on|tested)\b.*|(lot|batch|group|sample|fleet) size|population"
OTHER_COUNT += "|how many|occurrences|repeats|replicates|tally|nb|nobs|cnt|aantal|antal|quantit[éà]|数量|количество"
OTHER_COUNT += f"|tested|total|parts|cases|records|menge|nombre|{_THINGS}|{SHORT_COUNT}"
LEFT_COUNT = rf"(({_COUNTING}) )*left censored"
FAILURE_COUNT = rf"(({_COUNTING}|new) )*({_FAILURES}|left censored)( ({_COUNTING}|in|interval))*"
PASSED_COUNT = rf"(({_COUNTING}) )*(not (failed|cracked)|unfailed|uncracked|passed)( ({_COUNTING}))*"
SURVIVOR_COUNT = rf"(({_COUNTING}) )*({_SURVIVORS}|working|running|remaining|alive|censor)( ({_COUNTING}))*"
SURVIVOR_COUNT += f"|{PASSED_COUNT}"
TESTED_COUNT = rf"(({_COUNTING}) )*(tested|inspected|examined|on test|sample size|{_THINGS})( ({_COUNTING}))*"
MAYBE_SURVIVORS = rf"(({_COUNTING}) )*({_SURVIVORS}|working|running|at risk)( ({_COUNTING}))*"
PLAINLY_SURVIVORS = r".*\b(surviv\w*|susp\w*|cens\w*|withdraw\w*|unfailed|n|no|number|units)\b.*"
REMAINING = r".*\b(surviv\w*|unfailed|working|running|remaining|alive)\b.*"
AT_RISK = rf"(({_COUNTING}) )*(at risk|n risk|entering)( ({_COUNTING}|set))*"
COUNTED = r".*\b(n|no|num|number|count|qty|quantity|units)\b.*"

SERIAL = r".*\b(serial|sn|s n|vin|tag|asset)\b.*"
SYSTEM = r"id|(serial|sn|s n|vin|tag|asset|unit|system|engine|machine|vehicle|equipment)( (id|no|number))?"
MEASUREMENT = (
    r".*\b(temp\w*|celsius|kelvin|volt\w*|kv|current|amps|load|stress|strain|force|torque|pressure|speed|rpm|hz|power"
    r"|humidity|rh|flow|length|width|height|depth|thickness|diameter|mass|dose|cost|price|usd|eur|production"
    r"|repairs?|starts|overhauls?|cycle|visits|rank|score|rating|percent|probability|downtime)\b.*"
)
LABEL = (
    r"(.* )?(id|no|nr|number|serial|sn|s n|part|model|type|lot|batch|tag|asset|index|row|position|pos|slot|rig|station"
    r"|bay|line|cell|site|plant|location|area|region|country|customer|supplier|vendor|manufacturer|maker|make|brand"
    r"|operator|technician|inspector|engineer|by|shift|crew|machine|equipment|unit|item|sample|specimen|system|device"
    r"|component|product|group|subset|design|version|rev|revision|firmware|material|colou?r|grade|level|priority"
    r"|severity|order|ticket|name|description|comments?|notes?|remarks?|side|channel|chamber|oven|cavity|fixture|test"
    r"|run|trial|treatment|lubricant|coating|environment|application|fleet|warranty|year|quarter|date|sex|gender"
    r"|pump|motor|engine|vehicle|department|building|floor|zone|stage|phase)( \d+)?"
)
"""A header that ends in one of these words labels a unit, and says nothing of its life."""
NUMBERED = r".*\b(code|class|category|id)\b.*"


def says(pattern: str, header: Hashable) -> bool:
    """Whether the header matches, with what it has in brackets."""
    return _matches(pattern, str(header)[:200], brackets=True)


def reads(pattern: str, header: Hashable) -> bool:
    """Whether the header matches, without the unit or the remark that it has in brackets."""
    return _matches(pattern, str(header)[:200], brackets=False)


def is_usual(role: str, header: Hashable) -> bool:
    # Brackets after an age give its unit, but after a status they may give a code, as in "Status (1 = running)".
    return (says if role in ("failed", "censored") else reads)(USUAL[role], header)


def has_measure(header: Hashable) -> bool:
    """Whether brackets give a unit other than a number of things."""
    aside = re.search(r"[(\[]([^=]{1,8})[)\]]", str(header))
    return aside is not None and not says(f"|{SHORT_COUNT}|{_COUNTING}|ea|each|[ynfst01] [ynfsc01]|yes no", aside[1])


@lru_cache(maxsize=1 << 14)
def _matches(pattern: str, header: str, *, brackets: bool) -> bool:
    return bool(re.fullmatch(pattern, _words(header if brackets else re.sub(r"\(.*?\)|\[.*?\]", " ", header))))


@lru_cache(maxsize=4096)
def _words(header: str) -> str:
    spaced = re.sub("(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]s)(?=[LU]$)", " ", header[:200])
    return " ".join(re.findall(r"\w+", re.sub(r"^#", "number ", folded(spaced))))
