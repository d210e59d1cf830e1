"""Every public name, with its signature. To record them in signatures.txt, run python -m api.surface from tests/."""

import inspect
import re
import sys
from functools import cached_property
from pathlib import Path

import bathtub as bt
from bathtub import command, saving, study

RECORD = Path(__file__).with_name("signatures.txt")
_RESULTS = {
    *("DegradationModel", "PseudoFailures", "RemainingLife"),
    *("BayesCurve", "CompositeFit", "Curve", "Duane", "Estimate", "InformationValue", "LifeAtStress", "MinimalSets"),
    *("RepairableSystem", "Replacement", "Rollback", "Structure", "System", "TestedSystem", "AgeEstimate", "Groups"),
    *("CoxCurve", "CoxFit", "GroupComparison", "LifeAt", "LogRankTest", "SNCurve"),
}
# They stand for a Structure and a Study where naming those would make a cycle of imports.
_STAND_INS = {"StructureFunction", "StudyDesign"}
_OPERATORS = ("__getitem__", "__len__", "__iter__", "__add__", "__float__")


def exported():
    """{public name: object}, for the top level, its modules, and the classes of results that only annotations need."""
    found = {name: getattr(bt, name) for name in bt.__all__}
    modules = {name: found.pop(name) for name in list(found) if inspect.ismodule(found[name])}
    for prefix, module in (modules | {"inference": bt.inference, "study": study}).items():
        own = {name: getattr(module, name) for name in module.__all__}
        found |= {f"{prefix}.{name}": value for name, value in own.items() if value not in found.values()}
    return found


def members(cls):
    """What a class offers, inherited or not; a builtin base adds nothing."""
    found = {}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("bathtub"):
            found |= dict.fromkeys(inspect.get_annotations(base)) | vars(base)
    return {
        name: None if issubclass(cls, tuple) else value
        for name, value in sorted(found.items())
        if not name.startswith("_") or (name in _OPERATORS and value is not None)
    }


def function_of(member):
    if isinstance(member, property | cached_property):
        return member.fget if isinstance(member, property) else member.func
    return getattr(member, "__func__", member) if callable(member) or isinstance(member, classmethod) else None


def is_made_by_users(cls):
    """Results come from functions, so their constructors are no part of the API; nor are those of bases."""
    hidden = cls.__doc__.startswith(("The result of", "The base of", "What ")) or cls.__name__ in _RESULTS
    return not hidden and not issubclass(cls, Exception)


def surface():
    """The exported names, and the classes that their methods return."""
    found = exported()
    classes = {
        name: value
        for module in list(sys.modules.values())
        if module.__name__.startswith("bathtub.") and module.__name__.split(".")[1] not in ("_core", "plots")
        for name, value in vars(module).items()
        if isinstance(value, type) and value.__module__ == module.__name__
    }
    # A private class of the same name must not win by being imported later.
    classes |= {value.__name__: value for value in found.values() if isinstance(value, type)}
    for value in list(found.values()):
        for function in map(function_of, members(value).values() if isinstance(value, type) else [value]):
            returned = str(getattr(function, "__annotations__", {}).get("return"))
            for name in set(re.findall(r"\w+", returned)) & classes.keys() - _STAND_INS:
                if classes[name] not in found.values():
                    found[f"<{name}>"] = classes[name]
    return dict(sorted(found.items()))


def _arguments(function):
    parameters = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return str(inspect.Signature([p for p in parameters if p.name not in ("self", "cls")]))


def lines():
    for name, value in surface().items():
        if not isinstance(value, type):
            yield name + _arguments(value)
            continue
        yield name + (_arguments(value) if is_made_by_users(value) and name[0] != "<" else "")
        for attribute, member in members(value).items():
            called = function_of(member) and not isinstance(member, property | cached_property | type)
            shared = name != "Distribution" and member is members(bt.Distribution).get(attribute, ...)
            if not shared:
                yield f"{name}.{attribute}" + (_arguments(function_of(member)) if called else "")
    for name, maker in sorted(saving._MAKERS.items()):
        yield f"saved: {name}" + ("" if maker in exported().values() else _arguments(maker))
    yield from (f"command: {flag}" for flag in sorted(set(re.findall(r"--[a-z][\w-]*", _help()))))


def _help():
    (commands,) = command._parser()._subparsers._group_actions
    flags = [
        flag for parser in commands.choices.values() for action in parser._actions for flag in action.option_strings
    ]
    return " ".join([command._parser().format_help(), *flags])


if __name__ == "__main__":
    RECORD.write_text("\n".join(lines()) + "\n", encoding="utf-8")
