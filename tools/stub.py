"""Writes the blocking classes' stub from the async classes' source: `python -m tools.stub`."""

import ast
import copy
import dataclasses
import inspect
import subprocess
import sys
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from pathlib import Path

import member_sdk
from member_sdk.desk import _blocking
from member_sdk.desk._rules import RENAMED, gains_timeout, is_live, is_ours

PATH = Path(_blocking.__file__).with_suffix(".pyi")
HEADER = "# Written by `python -m tools.stub` from the async classes. Do not edit.\n"
SPECIAL = {"__bool__", "__contains__", "__getitem__", "__init__", "__iter__", "__len__", *RENAMED}
STREAMS_OWN = {"__aenter__", "__aexit__", "__aiter__", "aclose"}
BLOCKING_FORMS = {
    "AsyncIterator": ("member_sdk.desk._proxy", "Stream"),
    "AbstractAsyncContextManager": ("contextlib", "AbstractContextManager"),
}


@cache
def tree_of(module):
    return ast.parse(inspect.getsource(import_module(module)))


def origin(module, name):
    """The module from which `module` gets a name, if only for the type checker, and what it is called there."""
    for node in ast.walk(tree_of(module)):
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            if (alias.asname or alias.name) == name:
                return (node.module, alias.name) if isinstance(node, ast.ImportFrom) else (None, alias.name)
    return (module, name) if hasattr(import_module(module), name) else ("builtins", name)


def load(module, name):
    return import_module(name) if module is None else getattr(import_module(module), name)


def definition(thing):
    return next(node for node in tree_of(thing.__module__).body if getattr(node, "name", None) == thing.__name__)


class Stub:
    def __init__(self):
        self.names = {}
        """What the stub calls each live class, and each (module, name) that it imports."""
        self.waiting = []
        self.values = set()
        """The classes of ours that reach the user's thread as they are."""
        self.body = []
        exported = [load(module, name) for name, module in _blocking.HOMES.items()]
        for thing in exported:
            self.twin(thing)
        while self.waiting:
            thing = self.waiting.pop(0)
            if isinstance(thing, type):
                built_by_users = thing in exported and hasattr(thing, "__aenter__") and not inspect.isabstract(thing)
                self.body.append(self.klass(thing, built_by_users))
            else:
                self.body.append(self.function(definition(thing), thing, thing.__module__))

    def text(self):
        imports = []
        for key, name in self.names.items():
            if isinstance(key, tuple):
                start = "import" if key[0] is None else f"from {key[0]} import"
                imports.append(f"{start} {key[1]}" + ("" if name == key[1] else f" as {name}"))
        return "\n".join([HEADER, *imports, *(ast.unparse(ast.fix_missing_locations(node)) for node in self.body)])

    def name(self, key, wanted, module):
        if key not in self.names:
            parts = (module or "").split(".")
            while wanted in self.names.values():
                wanted = parts.pop().strip("_").title().replace("_", "") + wanted
            self.names[key] = wanted
        return self.names[key]

    def twin(self, thing):
        if thing not in self.names:
            self.waiting.append(thing)
        return self.name(thing, thing.__name__, thing.__module__)

    def imported(self, module, name):
        thing = load(module, name)
        if module == "builtins":
            return name
        if thing is member_sdk.Stream:
            module, name = BLOCKING_FORMS["AsyncIterator"]
        elif name in BLOCKING_FORMS:
            module, name = BLOCKING_FORMS[name]
        elif isinstance(thing, type) and is_ours(thing):
            if is_live(thing) and not getattr(thing, "_is_protocol", False):
                return self.twin(thing)
            self.values.add(thing)
        same = (key for key in self.names if isinstance(key, tuple) and key[1] == name)
        return self.name(next((key for key in same if load(*key) is load(module, name)), (module, name)), name, module)

    def annotation(self, node, module):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            node = ast.parse(node.value, mode="eval").body
        if isinstance(node, ast.Subscript) and ast.unparse(node.value) in ("Awaitable", "Coroutine"):
            return self.annotation(getattr(node.slice, "elts", [node.slice])[-1], module)
        node = copy.deepcopy(node)
        for part in ast.walk(node) if node else ():
            if isinstance(part, ast.Name):
                part.id = self.imported(*origin(module, part.id))
        return node

    def klass(self, kind, built_by_users):
        source, module, streams = definition(kind), kind.__module__, hasattr(kind, "__anext__")
        body = [source.body[0]] if ast.get_docstring(source) else []
        for node in source.body:
            if isinstance(node, ast.AnnAssign) and not node.target.id.startswith("_"):
                body.append(self.attribute(node.target.id, node.annotation, module))
            if not isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
                continue
            if node.name == "__init__":
                known = {each.target.id for each in body if isinstance(each, ast.AnnAssign)}
                body += self.attributes_set_by(node, module, known)
            if node.name.startswith("_") and node.name not in SPECIAL:
                continue
            if not node.decorator_list and sum(getattr(each, "name", "") == node.name for each in source.body) > 1:
                continue  # the implementation behind some overloads
            if not ((node.name == "__init__" and not built_by_users) or (streams and node.name in STREAMS_OWN)):
                body.append(self.function(node, vars(kind)[node.name], module))
        return ast.ClassDef(self.names[kind], self.bases(kind), [], body or [ast.Expr(ast.Constant(...))], [])

    def bases(self, kind):
        bases, source = [], definition(kind)
        for node in source.bases:
            bare = getattr(node, "value", node)
            base = load(*origin(kind.__module__, bare.id))
            if is_ours(base):
                bases.append(self.annotation(node if is_generic(base) else bare, kind.__module__))
            elif issubclass(kind, Mapping) or (bare.id == "Generic" and is_generic(kind)):
                bases.append(self.annotation(node, kind.__module__))
        if hasattr(kind, "__anext__") and not issubclass(kind, member_sdk.Stream) and "__anext__" in vars(kind):
            item = next(node.returns for node in source.body if getattr(node, "name", "") == "__anext__")
            stream = ast.Name(self.imported("member_sdk", "Stream"))
            bases.insert(0, ast.Subscript(stream, self.annotation(item, kind.__module__)))
        return bases

    def attribute(self, name, annotation, module):
        return ast.AnnAssign(ast.Name(name), self.annotation(annotation, module), None, 1)

    def attributes_set_by(self, init, module, known):
        parameters = {each.arg: each.annotation for each in (*init.args.args, *init.args.kwonlyargs)}
        for node in ast.walk(init):
            if not isinstance(node, ast.Assign | ast.AnnAssign):
                continue
            target = node.target if isinstance(node, ast.AnnAssign) else node.targets[0]
            pairs = [(target, node.value)]
            if isinstance(target, ast.Tuple) and isinstance(node.value, ast.Tuple):
                pairs = zip(target.elts, node.value.elts, strict=True)
            for target, value in pairs:
                owner, _, name = ast.unparse(target).partition(".")
                if owner == "self" and name.isidentifier() and not name.startswith("_") and name not in known:
                    stated = getattr(node, "annotation", None) or parameters.get(ast.unparse(value))
                    assert stated or isinstance(value, ast.Call), f"annotate self.{name} in {module}"
                    yield self.attribute(name, stated or value.func, module)

    def function(self, node, function, module):
        arguments = copy.deepcopy(node.args)
        for each in ast.walk(arguments):
            if isinstance(each, ast.arg):
                each.annotation = self.annotation(each.annotation, module)
        for defaults in arguments.defaults, arguments.kw_defaults:
            defaults[:] = [d if d is None or isinstance(d, ast.Constant) else ast.Constant(...) for d in defaults]
        if inspect.isfunction(function) and gains_timeout(function):
            arguments.kwonlyargs.append(ast.arg("timeout", ast.parse("float | None", mode="eval").body))
            arguments.kw_defaults.append(ast.Constant(None))
        returns, decorators = node.returns, [ast.unparse(each) for each in node.decorator_list]
        if "asynccontextmanager" in decorators:
            manager = ast.Name(self.imported("contextlib", "AbstractContextManager"))
            returns = ast.Subscript(manager, self.annotation(returns.slice, module))
        else:
            returns = self.annotation(returns, module)
        kept = [ast.Name("property") for each in decorators if each in ("property", "cached_property")]
        kept += [ast.Name("classmethod") for each in decorators if each == "classmethod"]
        kept += [ast.Name(self.imported("typing", each)) for each in decorators if each == "overload"]
        body = [node.body[0] if ast.get_docstring(node) else ast.Expr(ast.Constant(...))]
        return ast.FunctionDef(RENAMED.get(node.name, node.name), arguments, body, kept, returns)


def is_generic(kind):
    """Whether its type variables show to users. Those of a sandbox name only its private gateway."""
    return hasattr(kind, "__anext__") or issubclass(kind, Mapping)


def live_fields(kind):
    """The fields of a value that would carry a live object to the user's thread."""
    for field in definition(kind).body if dataclasses.is_dataclass(kind) or issubclass(kind, tuple) else ():
        for part in ast.walk(field.annotation) if isinstance(field, ast.AnnAssign) else ():
            if isinstance(part, ast.Name):
                thing = load(*origin(kind.__module__, part.id))
                if isinstance(thing, type) and is_live(thing):
                    yield field.target.id


def meaning(text):
    """A stub's definitions, whatever the formatter has done to them."""
    nodes = [node for node in ast.parse(text).body if not isinstance(node, ast.Import | ast.ImportFrom)]
    return [" ".join(line.split()) for node in nodes for line in ast.unparse(node).splitlines()]


def main():
    PATH.write_text(Stub().text(), encoding="utf-8")
    for command in ["format"], ["check", "--select=I,F401", "--fix"], ["format"]:
        subprocess.run([sys.executable, "-m", "ruff", *command, "--quiet", PATH], check=True)


if __name__ == "__main__":
    main()
