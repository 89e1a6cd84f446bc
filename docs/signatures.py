"""A Griffe extension for the API reference: signatures as a caller sees them, without the machinery behind them."""

import re
from dataclasses import replace

import griffe

_PLAIN_LABELS = {"class-attribute", "instance-attribute", "dataclass", "abstractmethod"}
_BUILT_BY_USERS = re.compile(
    r"\.(\w+(Trader|Router|Reporter|Subscriber|Sandbox)|Security|TradingCalendar|sandbox\..*\.Instrument)$"
)
_FIELD_CALLS = {"field", "Field"}


class AsCallersSeeThem(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **kwargs: object) -> None:
        self._visit(pkg)

    def _visit(self, node: griffe.Object) -> None:
        node.labels -= _PLAIN_LABELS
        if isinstance(node, griffe.Attribute):
            node.annotation = _plain(node.annotation)
            node.value = None if _set_by_constructor(node) else _default(node.value)
        elif isinstance(node, griffe.Function):
            node.parameters = griffe.Parameters(*(each for one in node.parameters for each in _spelt_out(one)))
        for member in node.members.values():
            if not member.is_alias:
                self._visit(member)
        if node.is_class and not _BUILT_BY_USERS.search(node.path):
            node.members.pop("__init__", None)


def _is_subscript_of(expression: object, name: str) -> bool:
    return isinstance(expression, griffe.ExprSubscript) and expression.canonical_name == name


def _plain(expression):
    """Without `Annotated`, and with what each private name stands for."""
    if _is_subscript_of(expression, "Annotated"):
        return _plain(expression.slice.elements[0])
    if isinstance(expression, griffe.ExprName) and expression.parent and expression.name.startswith("_"):
        meaning = expression.parent.module.members.get(expression.name)
        return _plain(meaning.value) if isinstance(meaning, griffe.Attribute) else expression
    if isinstance(expression, griffe.ExprBinOp):
        return replace(expression, left=_plain(expression.left), right=_plain(expression.right))
    if isinstance(expression, griffe.ExprSubscript):
        return replace(expression, slice=_plain(expression.slice))
    if isinstance(expression, griffe.ExprTuple):
        return replace(expression, elements=[_plain(each) for each in expression.elements])
    return expression


def _default(value):
    if not isinstance(value, griffe.ExprCall) or value.function.canonical_name not in _FIELD_CALLS:
        return value
    for argument in value.arguments:
        if not isinstance(argument, griffe.ExprKeyword):
            return argument
        if argument.name == "default":
            return argument.value
    return None


def _set_by_constructor(attribute: griffe.Attribute) -> bool:
    init = attribute.parent.members.get("__init__")
    return bool(init and init.lineno and attribute.lineno and init.lineno <= attribute.lineno <= init.endlineno)


def _spelt_out(parameter: griffe.Parameter) -> list[griffe.Parameter]:
    """`**options: Unpack[Options]` as the keywords that it stands for, since `Options` is private."""
    if not _is_subscript_of(parameter.annotation, "Unpack"):
        parameter.default = _plain(parameter.default)
        return [parameter]
    options = parameter.function.modules_collection[parameter.annotation.slice.canonical_path]
    return [
        griffe.Parameter(name, annotation=_plain(key.annotation), kind=griffe.ParameterKind.keyword_only, default="...")
        for name, key in options.all_members.items()
        if key.is_attribute
    ]
