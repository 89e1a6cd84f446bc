"""Blocking classes, derived from the async ones.

The journal and every live object belong to the loop's thread, and never leave it. The user's thread gets values as they
are and a proxy for anything else, and each use of a proxy is a trip to the loop and back.
"""

from __future__ import annotations

import asyncio
import inspect
import numbers
from collections.abc import Awaitable, Callable, ItemsView, Iterator, KeysView, Mapping, ValuesView
from functools import partial, wraps
from itertools import islice
from threading import RLock
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NoReturn, Self, TypeVar
from weakref import WeakValueDictionary

from member_sdk.client.streams import Stream as AsyncStream
from member_sdk.desk._loop import LoopThread, loop_thread
from member_sdk.desk._reader import Reader
from member_sdk.desk._rules import RENAMED, SHOW_PROGRESS, gains_timeout, is_live, is_ours, returns_stream
from member_sdk.errors import InvalidRequest
from member_sdk.progress import Progress

T = TypeVar("T")
K = TypeVar("K")

_PAGE = 2_000
"""How many entries one trip fetches. A day's book in one trip would hold up the heartbeats."""

_FORWARDED = {f"__{name}__" for name in ("bool", "contains", "eq", "getitem", "hash", "iter", "len", "str")}
_TIMEOUT = inspect.Parameter("timeout", inspect.Parameter.KEYWORD_ONLY, default=None, annotation="float | None")

_proxies: WeakValueDictionary[int, Proxy] = WeakValueDictionary()
"""By the id of the object behind each, which the proxy keeps alive."""


class _Hold:
    """Keeps a proxy's live objects, and hands them back to the loop's thread when the proxy is gone.

    The proxy's own `__del__` cannot do this: while that runs, `wrap` can still find the proxy and give it out again.
    """

    reader: Reader

    def __init__(self, target: object, home: LoopThread) -> None:
        self.home, self.target = home, target

    def __del__(self) -> None:
        if "reader" in vars(self):
            self.home.post(self.reader.stop_reading)
            self.home.drop(vars(self), "reader")
        self.home.drop(vars(self), "target")


class Proxy:
    _kind: ClassVar[type]
    _home: LoopThread
    _hold: _Hold

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self._build(self._kind, args, kwargs)

    def _build(self, make: Callable[..., object], args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        home = loop_thread()

        def build() -> None:
            self._stand_for(make(*unwrap(args), **unwrap(kwargs)), home)
            home.to_close.add(self._target)

        home.run(build)

    def _stand_for(self, target: object, home: LoopThread) -> None:
        self._home, self._hold = home, _Hold(target, home)
        _proxies[id(target)] = self

    @property
    def _target(self) -> Any:
        return self._hold.target

    def __repr__(self) -> str:
        if "_hold" not in vars(self) or self._home.gone:
            return object.__repr__(self)
        return self._home.run(lambda: repr(self._target))

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *filter(_is_offered, self._home.run(lambda: dir(self._target)))})

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"a {type(self).__name__} is live, and cannot be copied or pickled")

    if not TYPE_CHECKING:  # or a type checker would pass any misspelt name

        def __getattr__(self, name: str) -> Any:
            """What the class could not know of: the attributes of the instance, such as `config`."""
            if not _is_offered(name):
                raise AttributeError(f"the blocking {type(self).__name__} has no attribute {name!r}")
            return self._home.run(lambda: wrap(getattr(self._target, name)))


class Stream(Proxy, Generic[T]):
    """A blocking iterator over the journal. After a timeout or Ctrl-C you can go on reading, and no item is lost."""

    _timeout: float | None = None

    def _stand_for(self, target: Any, home: LoopThread) -> None:
        super()._stand_for(target, home)
        self._hold.reader = Reader(target, wrap)

    @property
    def _reader(self) -> Reader:
        return self._hold.reader

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: read it with `for item in stream` or `stream.next(timeout=5)`>"

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> T:
        return self.next()

    def next(self, timeout: float | None = None) -> T:
        """Return the next item. Raises StopIteration once the stream has ended.

        Raises TimeoutError after `timeout` seconds. The default is the `timeout` that you gave when you made the
        stream.
        """
        timeout = self._timeout if timeout is None else _seconds(timeout)
        taken: list[T] = []
        try:
            self._home.run(lambda: self._reader.take(taken, timeout))
            if taken:
                return taken[0]
        except BaseException:
            self._home.post(partial(self._reader.give_back, taken))  # Ctrl-C may have come together with an item
            raise
        raise StopIteration

    def close(self) -> None:
        """End the stream, from any thread.

        A named consumer gets the last item again next time, since it did not ask for the next.
        """
        self._home.run(lambda: self._reader.close())

    def __enter__(self) -> Self:
        if hasattr(self._kind, "__aenter__"):
            self._home.run(lambda: self._target.__aenter__())
        return self

    def __exit__(self, *exc_info: object) -> None:
        self.close()
        if hasattr(self._kind, "__aexit__"):
            self._home.run(lambda: self._target.__aexit__(*exc_info))


class MappingProxy(Proxy, Mapping[K, T]):
    def __getitem__(self, key: K) -> T:
        return self._home.run(lambda: wrap(self._target[key]))  # type: ignore[no-any-return]

    def __iter__(self) -> Iterator[K]:
        return _paged(self._home, lambda: self._target)

    def __len__(self) -> int:
        return self._home.run(lambda: len(self._target))

    def keys(self) -> KeysView[K]:
        return KeysView(self)

    def items(self) -> ItemsView[K, T]:
        return _Items(self)

    def values(self) -> ValuesView[T]:
        return _Values(self)


# The standard views would make a trip for each key, and fail on one that has gone since the keys were listed.


class _Items(ItemsView[K, T]):
    _mapping: MappingProxy[K, T]

    def __iter__(self) -> Iterator[tuple[K, T]]:
        return _paged(self._mapping._home, lambda: self._mapping._target.items())


class _Values(ValuesView[T]):
    _mapping: MappingProxy[Any, T]

    def __iter__(self) -> Iterator[T]:
        return _paged(self._mapping._home, lambda: self._mapping._target.values())


def _paged(home: LoopThread, source: Callable[[], Any]) -> Iterator[Any]:
    held: dict[str, Any] = {}

    def page() -> list[Any]:
        if not held:
            held["entries"] = iter(source())
        return [wrap(entry) for entry in islice(held["entries"], _PAGE)]

    try:
        while len(entries := home.run(page)) == _PAGE:
            yield from entries
        yield from entries
    finally:
        home.drop(held, "entries")


def wrap(value: Any) -> Any:
    """On the loop's thread: what the user's thread may have in place of `value`."""
    kind: Any = type(value)
    if is_live(kind):
        proxy = _proxies.get(id(value))
        if proxy is None:
            proxy = object.__new__(blocking_class(kind))
            proxy._stand_for(value, loop_thread())
        return proxy
    if kind in (list, tuple, set, frozenset):
        return kind(map(wrap, value))
    if kind in (dict, MappingProxyType):
        return kind({key: wrap(each) for key, each in value.items()})
    if isinstance(value, KeysView | ValuesView | ItemsView):
        return list(map(wrap, value))
    if isinstance(value, Iterator):
        return iter(list(map(wrap, value)))
    return blocking(value) if inspect.ismethod(value) else value


def unwrap(value: Any) -> Any:
    """On the loop's thread: what an argument stands for."""
    kind = type(value)
    if kind in (list, tuple):
        return kind(map(unwrap, value))
    if kind is dict:
        return {key: unwrap(each) for key, each in value.items()}
    return value._target if isinstance(value, Proxy) else value


def blocking(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make `function`, async or not, run on the loop's thread with the live objects behind its arguments."""
    takes_timeout, streams = gains_timeout(function), returns_stream(function)
    counted = SHOW_PROGRESS.get(function.__qualname__)

    @wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        timeout = _seconds(kwargs.pop("timeout", None)) if takes_timeout else None
        if counted is not None and "progress" not in kwargs:
            kwargs["progress"] = Progress(counted, always=True)
        home = args[0]._home if args and isinstance(args[0], Proxy) else loop_thread()
        nested = home.is_current

        def work() -> Any:
            result = function(*unwrap(args), **unwrap(kwargs))
            if inspect.isawaitable(result) and not is_live(type(result)):
                return result if nested else _awaited(result, None if streams else timeout, function.__name__)
            return wrap(result)

        result = home.run(work)
        if takes_timeout and streams:
            result._timeout = timeout
            result._reader.cancels &= kwargs.get("consumer") is None
        return result

    if takes_timeout:
        signature = inspect.signature(function)
        parameters = sorted([*signature.parameters.values(), _TIMEOUT], key=lambda parameter: parameter.kind)
        call.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return call


async def _awaited(result: Awaitable[Any], timeout: float | None, name: str) -> Any:
    try:
        async with asyncio.timeout(timeout) as limit:
            return wrap(await result)
    except TimeoutError:
        if limit.expired():
            raise TimeoutError(f"{name}() was still waiting after {timeout:g} s") from None
        raise


def _seconds(timeout: Any) -> float | None:
    if timeout is None:
        return None
    if isinstance(timeout, bool) or not isinstance(timeout, numbers.Real) or not float(timeout) >= 0:
        raise InvalidRequest(f"timeout: must be a number of seconds, 0 or more, not {timeout!r}")
    return float(timeout)


def _is_offered(name: str) -> bool:
    """Public names, and the hooks by which a notebook displays and completes an object."""
    return not name.startswith("_") or (name.startswith(("_repr_", "_ipython_")) and name.endswith("_"))


Stream._kind = AsyncStream
_classes: dict[type, type[Proxy]] = {AsyncStream: Stream}
_deriving = RLock()


def blocking_class(kind: type) -> type[Proxy]:
    """The blocking twin of a class, with the same name, docstrings and ancestry."""
    with _deriving:
        if kind not in _classes:
            _classes[kind] = _derive(kind)
        return _classes[kind]


def _constructor(function: Callable[..., Any]) -> Any:
    """The blocking form of a class method that makes an instance, such as `attach`."""

    @wraps(function)
    def make(cls: type[Proxy], /, *args: Any, **kwargs: Any) -> Proxy:
        proxy = object.__new__(cls)
        proxy._build(partial(function, cls._kind), args, kwargs)
        return proxy

    return classmethod(make)


def _derive(kind: type) -> type[Proxy]:
    root = Stream if hasattr(kind, "__anext__") else MappingProxy if issubclass(kind, Mapping) else Proxy
    bases = [blocking_class(base) for base in kind.__bases__ if is_ours(base)]
    if not any(issubclass(base, root) for base in bases):
        bases.insert(0, root)

    namespace: dict[str, Any] = {"_kind": kind, "__doc__": kind.__doc__, "__module__": "member_sdk.desk"}
    for name in dir(kind):
        member, twin = inspect.getattr_static(kind, name, None), RENAMED.get(name, name)
        if not (_is_offered(name) or name in _FORWARDED or name in RENAMED) or twin in vars(root):
            continue
        if isinstance(member, property):
            namespace[twin] = property(member.fget and blocking(member.fget), member.fset and blocking(member.fset))
        elif inspect.isfunction(member):
            namespace[twin] = blocking(member)
        elif isinstance(member, classmethod):
            namespace[twin] = _constructor(member.__func__)
    if inspect.isfunction(init := inspect.getattr_static(kind, "__init__")):
        namespace["__init__"] = wraps(init)(lambda self, *args, **kwargs: Proxy.__init__(self, *args, **kwargs))
    return type(kind.__name__, tuple(bases), namespace)
