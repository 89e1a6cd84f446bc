"""The sandboxes' modules can be read from the bottom up."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import member_sdk.sandbox

ROOT = Path(member_sdk.sandbox.__file__).parent
MODULES = {
    ".".join(("member_sdk.sandbox", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                yield submodule if submodule in MODULES else node.module


def test_no_modules_import_each_other_even_for_their_types():
    graph = {module: MODULES.keys() & imports(path) for module, path in MODULES.items()}
    order = list(TopologicalSorter(graph).static_order())  # raises CycleError, which names the circle
    assert order.index("member_sdk.sandbox.ceeseg._venue") < order.index("member_sdk.sandbox.ceeseg._gateway")
