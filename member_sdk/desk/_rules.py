"""Which objects need a proxy, and how a method's blocking form differs. The proxies and their stub both follow this."""

from __future__ import annotations

import dataclasses
import inspect
import sys
from collections.abc import Callable
from enum import Enum
from functools import cache
from typing import Any

from pydantic import BaseModel

RENAMED = {"__aenter__": "__enter__", "__aexit__": "__exit__", "__aiter__": "__iter__", "aclose": "close"}

OPEN_ENDED_WAITS = frozenset({"confirmed", "done", "published", "wait_for"})
"""They send nothing, so a TimeoutError cannot be mistaken for a request that failed."""

SHOW_PROGRESS = {"Basket.send": "orders done"}
"""The calls whose `progress` is shown unless the caller passes one, and what each counts."""

_VALUES = (Enum, BaseModel, BaseException, str, tuple, list, dict, set, frozenset)
_ASYNC_PROTOCOLS = ("__aenter__", "__aiter__")


def is_ours(kind: type) -> bool:
    return kind.__module__.startswith("member_sdk.")


@cache
def is_live(kind: type) -> bool:
    """Whether instances belong to the loop's thread. Anything of ours does, unless it is plainly a value."""
    if any(hasattr(kind, name) for name in _ASYNC_PROTOCOLS):
        return True
    if not is_ours(kind) or issubclass(kind, _VALUES):
        return False
    if not dataclasses.is_dataclass(kind):
        return True
    declared = kind.__dataclass_params__  # type: ignore[attr-defined]
    if not (declared.frozen or declared.eq):  # it has an identity, and changes
        return True
    methods = [method for _, method in inspect.getmembers(kind, inspect.isfunction)]
    return any(inspect.iscoroutinefunction(method) or returns_stream(method) for method in methods)


def returns_stream(function: Callable[..., Any]) -> bool:
    if inspect.isasyncgenfunction(getattr(function, "__wrapped__", None)):  # an `asynccontextmanager`
        return False
    annotation = getattr(function, "__annotations__", {}).get("return")
    if isinstance(annotation, str):
        # Of a name that was imported only for the type checker, there is nothing but the spelling to go by.
        name = annotation.partition("[")[0]
        annotation = getattr(sys.modules[function.__module__], name, name)
    if isinstance(annotation, str):
        return annotation.endswith(("Stream", "AsyncIterator"))
    return hasattr(getattr(annotation, "__origin__", annotation), "__anext__")


def gains_timeout(function: Callable[..., Any]) -> bool:
    """Whether its blocking form takes `timeout`, as a caller with no `asyncio.timeout` needs."""
    waits = function.__name__ in OPEN_ENDED_WAITS and inspect.iscoroutinefunction(function)
    return (waits or returns_stream(function)) and "timeout" not in inspect.signature(function).parameters
