"""Lists the public API, one name to a line. At a release: `python -m tools.public_api > tests/released_api.txt`.

A line is a name and, for a function, its parameters. `async` marks a coroutine, and `=` a parameter that has a default.
"""

import argparse
import enum
import inspect
import re
import sys
import typing
from functools import cache
from importlib import import_module

import member_sdk
import member_sdk_pytest
from member_sdk import cli, desk

CLIENTS = {"Ceeseg": "CeesegTrader", "XStream": "XStreamRouter", "Oboe": "OboeReporter", "Ptgw": "PtgwSubscriber"}
MODULES = [
    "member_sdk",
    *(f"member_sdk.{kind}.{venue.lower()}" for kind in ("venues", "sandbox") for venue in CLIENTS),
    "member_sdk.sandbox",
    *(f"member_sdk.desk{part}" for part in ("", ".blotter", ".frames", ".notebook")),
]
SPECIAL = {"__aenter__", "__aiter__", "__await__", "__contains__", "__enter__", "__getitem__", "__iter__", "__len__"}


def is_ours(kind):
    """A result may be a message's model too, and the codec's methods that it inherits are private."""
    return kind.__module__.partition(".")[0] == "member_sdk" and kind.__module__ != "member_sdk.fix.model"


def parameters_of(function):
    """`**terms: Unpack[Terms]` is spelt out."""
    words, namespace = [], inspect.unwrap(function.__init__ if isinstance(function, type) else function).__globals__
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD) and not any("*" in w for w in words):
            words.append("*")
        if parameter.kind is parameter.VAR_POSITIONAL:
            words.append("*args")
        elif parameter.kind is not parameter.VAR_KEYWORD:
            words.append(parameter.name + "=" * (parameter.default is not parameter.empty))
        elif found := re.search(r"Unpack\[(?:.*\.)?(\w+)\]", str(parameter.annotation)):
            words += [f"{key}=" for key in namespace[found[1]].__annotations__]
        else:
            words.append("**keywords")
    return [word for word in words if word != "self"]


def signature_of(function):
    return f"{'async ' * inspect.iscoroutinefunction(function)}({', '.join(parameters_of(function))})"


@cache
def members_of(kind):
    """What our own classes among its bases define, annotate or set on `self`."""
    if issubclass(kind, enum.Enum):
        return {name: f"= {member.value!r}" for name, member in kind.__members__.items()}
    names = {}
    for base in filter(is_ours, kind.__mro__):
        names |= dict.fromkeys([*vars(base), *inspect.get_annotations(base)])
        if inspect.isfunction(init := vars(base).get("__init__")):
            names |= dict.fromkeys(name for name in init.__code__.co_names if is_assigned(name, init))
    public = (name for name in sorted(names) if name in SPECIAL or not name.startswith(("_", "model_")))
    members = {name: getattr(kind, name, None) for name in public}
    return {
        name: signature_of(member) if is_method(member) and name not in SPECIAL else ""
        for name, member in members.items()
    }


def is_method(member):
    return inspect.isfunction(member) or inspect.ismethod(member)


def is_assigned(name, function):
    if function.__code__.co_filename.startswith("<"):  # a dataclass's, whose fields are annotated
        return False
    return bool(re.search(rf"^\s*(self\.\w+, )*self\.{name}\b[^=(.\[]*=", inspect.getsource(function), re.M))


def is_built_by_users(name):
    return bool(re.search(r"(\wTrader|Router|Reporter|Subscriber|Sandbox|Security|TradingCalendar)$", name))


def part_of(client, name):
    try:
        return getattr(client, name)
    except member_sdk.MemberSdkError:  # it needs an open journal
        return None


def names():
    """Yield each path with the object that it names."""
    for module in map(import_module, MODULES):
        for name in module.__all__:
            yield f"{module.__name__}.{name}", getattr(module, name)
    for venue, client in CLIENTS.items():
        with getattr(desk, f"{venue}Sandbox")() as sandbox:
            instance = getattr(member_sdk, client)(sandbox.config())
        for name in dir(instance):  # its parts, such as `trader.quotes`
            if not name.startswith("_") and name != "config" and is_ours(type(part := part_of(instance, name))):
                yield f"member_sdk.{client}.{name}", type(part)


def commands(parser, path):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                yield f"{path} {name}", ""
                yield from commands(command, f"{path} {name}")
        else:
            for flag in action.option_strings:
                if flag not in ("-h", "--help"):
                    yield f"{path} {flag}", ""


def describe(*, once=False):
    """By path, each name's description. With `once`, a class that has several paths lists its members at the first."""
    found, seen = {}, set()
    for path, thing in names():
        is_class = isinstance(thing, type) and not typing.get_origin(thing)
        is_called = inspect.isfunction(thing) or (is_class and is_built_by_users(path))
        found.setdefault(path, signature_of(thing) if is_called else "")
        if is_class and not (once and thing in seen):
            seen.add(thing)
            found |= {f"{path}.{name}": text for name, text in members_of(thing).items()}
    fixtures = (name for name, value in vars(member_sdk_pytest).items() if "fixture" in repr(value).lower())
    return found | {f"fixture {name}": "" for name in fixtures if name[0] != "_"} | dict(commands(cli._parser(), "$"))


if __name__ == "__main__":
    sys.stdout.writelines(f"{path}: {text}\n" if text else f"{path}\n" for path, text in describe(once=True).items())
