"""The package keeps every released name, and takes every call that a release took.

`names-RELEASE.json` describes them. RINGFED_WRITE_NAMES=N records those of release N.
"""

import importlib
import inspect
import json
import os
import re
from pathlib import Path

import pytest
from conftest import offline

pytestmark = offline

HERE = Path(__file__).parent
MODULES = ["ringfed", "ringfed.flower"]
PROTOCOLS = {"__call__", "__enter__", "__eq__", "__exit__", "__hash__", "__iter__", "__next__"}
POSITIONAL = {"POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"}
ASSIGNED = re.compile(r"self\.(\w+)(?=[\w., ]*(?::[^=\n]+)? = )")


def parameters(function):
    """As `NAME KIND` or `NAME KIND DEFAULT`."""
    return [
        f"{each.name} {each.kind.name}" + f" {each.default!r}" * (each.default is not each.empty)
        for each in inspect.signature(function).parameters.values()
    ]


def own_classes(kind):
    return [each for each in kind.__mro__ if each.__module__.startswith("ringfed")]


def members(kind):
    """What an instance offers, apart from what it inherits from another package."""
    found = {}
    for owner in reversed(own_classes(kind)):
        constructor = vars(owner).get("__init__")
        assigned = []
        if constructor and Path(constructor.__code__.co_filename).is_file():
            assigned = ASSIGNED.findall(inspect.getsource(constructor))
        found |= dict.fromkeys([*inspect.get_annotations(owner), *assigned], "value")
        found |= {name: describe(getattr(kind, name)) for name in filter(is_public, vars(owner))}
    return {name: found[name] for name in sorted(found) if is_public(name)}


def is_public(name):
    return not name.startswith("_") or name in PROTOCOLS


def describe(value):
    if inspect.isfunction(value):
        return {"parameters": parameters(value)}
    if not inspect.isclass(value):
        return "value"
    # Other packages' classes bring their own bases, which are theirs to change.
    bases = [base.__name__ for owner in own_classes(value) for base in owner.__bases__]
    found = {"bases": sorted(set(bases) - {"object"}), "members": members(value)}
    # A user cannot make what needs the private extension's objects.
    if inspect.isfunction(value.__init__) and "_native." not in str(inspect.signature(value)):
        found["parameters"] = parameters(value)
    return found


def describe_package():
    modules = map(importlib.import_module, MODULES)
    return {
        f"{module.__name__}.{name}": describe(getattr(module, name))
        for module in modules
        for name in module.__all__
    }


def broken_calls(now, then):
    now, then = ([(*each.split(" ", 2), None)[:3] for each in side] for side in (now, then))
    for place, (name, kind, default) in enumerate(then):
        if kind in POSITIONAL:
            kept = [each for each in now[place : place + 1] if each[1] in POSITIONAL]
        else:
            kept = [each for each in now if each[1] == kind or kind == "KEYWORD_ONLY"]
        if kind in ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY"):
            kinds = (kind, "POSITIONAL_OR_KEYWORD")
            kept = [each for each in kept if each[0] == name and each[1] in kinds]
        if not kept:
            yield f"{name} is gone, or has moved"
        elif default is not None and kept[0][2] != default:
            yield f"{name} no longer defaults to {default}"
    known = {name for name, _, _ in then}
    for name, kind, default in now:
        if name not in known and default is None and not kind.startswith("VAR_"):
            yield f"{name} is new and required"


def breaks(now, then):
    for name, was in then.items():
        if name not in now:
            yield f"{name} is gone"
        elif was == "value" or now[name] == "value":
            if was != now[name]:
                yield f"{name} is another kind of thing"
        else:
            lost = set(was.get("bases", [])) - set(now[name].get("bases", []))
            found = [f"{each} is no longer a base" for each in lost]
            if "parameters" in was:
                found += broken_calls(now[name].get("parameters", []), was["parameters"])
            found += breaks(now[name].get("members", {}), was.get("members", {}))
            yield from (f"{name}: {each}" for each in found)


def test_every_released_name_takes_the_calls_that_it_did():
    now = describe_package()
    if release := os.environ.get("RINGFED_WRITE_NAMES"):
        with (HERE / f"names-{release}.json").open("x") as file:
            print(json.dumps(now, indent=1), file=file)
    for file in {HERE / "names-1.json", *HERE.glob("names-*.json")}:
        assert list(breaks(now, json.loads(file.read_text()))) == []


@pytest.mark.parametrize(
    "changed, found",
    [
        (lambda a, b=1, new=0, *, c=None, newer=0: 0, None),
        (lambda a=0, b=1, c=None: 0, None),
        (lambda a, b=1: 0, "c is gone"),
        (lambda x, b=1, *, c=None: 0, "a is gone"),
        (lambda a, /, b=1, *, c=None: 0, "a is gone"),
        (lambda a, new=0, b=1, *, c=None: 0, "b is gone"),
        (lambda a, *, b=1, c=None: 0, "b is gone"),
        (lambda a, b=2, *, c=None: 0, "b no longer defaults to 1"),
        (lambda a, b=1, *, c: 0, "c no longer defaults to None"),
        (lambda a, b=1, *, c=None, new: 0, "new is new and required"),
        (3, "another kind"),
    ],
)
def test_only_additions_pass(changed, found):
    then = {"f": describe(lambda a, b=1, *, c=None: 0)}
    broken = list(breaks({"f": describe(changed)}, then))
    assert found in broken[0] if found else not broken
