"""Turning pydantic's findings into one line that names the field."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from datetime import date, datetime
from decimal import Decimal
from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from member_sdk.errors import InvalidRequest
from member_sdk.fix.codes import Code
from member_sdk.fix.values import PRINTABLE

M = TypeVar("M", bound=BaseModel)

_PLAIN = frozenset({str, int, bool, Decimal, tuple, type(None), date, datetime})


def validated(model: type[M], fields: Mapping[str, object]) -> M:
    """Build `model` from a user's values, or raise InvalidRequest."""
    try:
        return model.model_validate(
            {name: value if type(value) in _PLAIN else plain(name, value) for name, value in fields.items()}
        )
    except ValidationError as error:
        raise InvalidRequest(explain(error, model.model_fields)) from None


def plain(name: str, value: Any) -> Any:
    """A NumPy scalar as Python's own, without importing NumPy. A float stays, as widening it would change its repr.

    A DataFrame's marks for a missing value are refused. Read as None, a gap among the prices would be a market order.
    """
    kind = type(value)
    if kind in _PLAIN or isinstance(value, Code):
        return value
    numpy_kind = value.dtype.kind if kind.__module__ == "numpy" and getattr(value, "shape", None) == () else None
    if kind.__name__ in ("NAType", "NaTType") or ((isinstance(value, float) or numpy_kind) and value != value):
        raise InvalidRequest(f"{name}: has no value ({value})")
    if numpy_kind == "M":
        return value.astype("datetime64[us]").item()  # in nanoseconds it would become an int
    return value.item() if numpy_kind in ("b", "i", "u", "U") else value


def explain(error: ValidationError, known: Iterable[str]) -> str:
    """Say what is wrong, without pydantic's echo of the input, which could be a password."""
    return "; ".join(_explain(problem, known) for problem in error.errors(include_url=False))


def _explain(problem: Mapping[str, Any], known: Iterable[str]) -> str:
    field = ".".join(map(str, problem["loc"]))
    text = problem["msg"].removeprefix("Value error, ")
    match problem["type"]:
        case "missing":
            text = "is required"
        case "enum":
            text = f"must be {problem['ctx']['expected']}, not {problem['input']!r:.40}"
        case "extra_forbidden":
            text = _not_known(field, known)
        case "string_pattern_mismatch" if problem["ctx"]["pattern"] == PRINTABLE:
            text = "must be printable ASCII (no SOH or control character), and not blank"
    return f"{field}: {text}" if field else text


def given(options: Mapping[str, object], known: Set[str]) -> dict[str, object]:
    """The keyword arguments that have a value. None means "not given", and a name that is not known is refused."""
    if unknown := options.keys() - known:
        raise InvalidRequest(f"{min(unknown)}: {_not_known(min(unknown), known)}")
    return {name: value for name, value in options.items() if value is not None}


def _not_known(name: str, known: Iterable[str]) -> str:
    nearest = get_close_matches(name, list(known), n=1)
    return f"is not known; did you mean {nearest[0]!r}?" if nearest else "is not known"
