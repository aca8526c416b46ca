"""A program that follows the manual keeps working. The list of what it shows only ever grows."""

import argparse
import dataclasses
import inspect
import json
from importlib import import_module
from pathlib import Path

from tsc_vision.cli.arguments import build_parser

RELEASED = Path(__file__).parent / "released/manual.json"
MODULES = ("", ".io", ".metrics", ".report", ".datasets", ".workflows")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def parameters(function):
    """As "position or -, name, default"."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        default = "required" if each.default is each.empty else repr(each.default)
        if not each.kind.name.startswith("VAR"):
            yield f"{place if each.kind.name in POSITIONAL else '-'} {each.name} {default}"


def members(name, value):
    yield name, list(parameters(value))
    for member, inner in inspect.getmembers(value) if inspect.isclass(value) else ():
        own = getattr(getattr(inner, "fget", inner), "__module__", "") or ""
        if member[0] != "_" and own.startswith("tsc_vision") and not member.startswith("check_"):
            yield f"{name}.{member}", list(parameters(inner)) if callable(inner) else []
    for field in dataclasses.fields(value) if dataclasses.is_dataclass(value) else ():
        yield f"{name}.{field.name}", []


def flags(command, parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                yield from flags(f"{command} {name}", inner)
        else:
            for flag in action.option_strings or [action.dest]:
                facts = [f"takes {action.nargs}", f"default {action.default or None}"]
                yield (
                    f"{command} {flag}",
                    facts + [f"may be {each}" for each in action.choices or ()],
                )


def surface():
    """Every flag and public name, with the facts that a caller relies on."""
    found = dict(flags("tsc-vision", build_parser()))
    for suffix in MODULES:
        module = import_module("tsc_vision" + suffix)
        for name in module.__all__:
            found |= dict(members(f"{module.__name__}.{name}", getattr(module, name)))
    return found


def breaks(released, now):
    """A name without facts is released, but not as something to call."""
    for name, facts in released.items():
        if name not in now:
            yield f"{name} is gone"
            continue
        yield from (f"{name} lost: {fact}" for fact in facts if fact not in now[name])
        added = set(now[name]) - set(facts) if facts else set()
        yield from (f"{name} now needs: {fact}" for fact in added if fact.endswith(" required"))


def test_released_names_parameters_and_flags_still_hold():
    released = json.loads(RELEASED.read_text("utf-8"))
    assert len(released) > 100
    assert list(breaks(released, surface())) == []


def test_a_removal_a_new_default_and_a_new_requirement_are_breaks():
    released = {"f": ["0 a required", "- b 1"], "g": []}
    assert len(list(breaks(released, {"f": ["0 a required", "- b 2", "- c required"]}))) == 3
