"""member-sdk's pytest plugin: for each venue, a sandbox and a client that is connected to it.

pytest loads this in every project that has the SDK installed. So it lives outside the SDK's package, and imports
nothing but pytest until one of its fixtures is used.
"""

from __future__ import annotations

import inspect
import sys
from collections.abc import AsyncIterator, Iterator
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any

import pytest

_MARKER = "member_sdk"
_SCOPES = ("function", "class", "module", "package", "session")


def _client_names() -> dict[str, str]:
    """By venue. The registry's module is run on its own, since importing it would load the whole SDK."""
    package = find_spec("member_sdk")
    spec = package and PathFinder.find_spec("venues", package.submodule_search_locations)
    if spec is None or spec.loader is None:
        raise ImportError("member-sdk's pytest plugin cannot find the member_sdk package")
    spec.loader.exec_module(registry := module_from_spec(spec))
    return {name: venue.client_name for name, venue in registry.VENUES.items()}


_CLIENTS = _client_names()


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        f"{_MARKER}(venue=None, config={{}}, sandbox={{}}): keywords for a venue fixture's client and sandbox",
    )
    if (pytest_asyncio := sys.modules.get("pytest_asyncio")) is not None:
        loops = {f"loop_{scope}": _loop_fixture(pytest_asyncio, scope) for scope in _SCOPES}
        config.pluginmanager.register(type("Loops", (), loops)(), "member_sdk_loops")


def _loop_fixture(pytest_asyncio: Any, scope: str) -> Any:
    async def running_loop(self: object) -> AsyncIterator[Any]:
        import asyncio

        yield asyncio.get_running_loop()

    return pytest_asyncio.fixture(running_loop, loop_scope=scope, name=f"_member_sdk_{scope}_loop")


def _loop_of(request: pytest.FixtureRequest, venue: str) -> Any:
    """The loop on which the test will run, whatever loop the project gives its own fixtures."""
    marker = request.node.get_closest_marker("asyncio")
    instead = f"`blocking_{venue}` is the same without await"
    if not inspect.iscoroutinefunction(request.function) and not hasattr(request.function, "hypothesis"):
        pytest.fail(f"`{venue}` is for async tests; {instead}", pytrace=False)
    if marker is None or not request.config.pluginmanager.has_plugin("member_sdk_loops"):
        pytest.fail(f"`{venue}` needs pytest-asyncio, and a test that is marked `asyncio`; {instead}", pytrace=False)
    scope = marker.kwargs.get("loop_scope") or request.config.getini("asyncio_default_test_loop_scope")
    return request.getfixturevalue(f"_member_sdk_{scope}_loop")


def _keywords(request: pytest.FixtureRequest, venue: str) -> dict[str, dict[str, Any]]:
    """What the markers say for this venue. A test's outrank its class's and its module's."""
    keywords: dict[str, dict[str, Any]] = {"config": {}, "sandbox": {}}
    for marker in reversed(list(request.node.iter_markers(_MARKER))):
        given = dict(marker.kwargs)
        venues = [*marker.args, *filter(None, [given.pop("venue", None)])]
        if unknown := [*given.keys() - keywords.keys(), *(each for each in venues if each not in tuple(_CLIENTS))]:
            usage = f"takes a venue ({', '.join(_CLIENTS)}), config= and sandbox="
            pytest.fail(f"the {_MARKER} marker {usage}, not {unknown[0]!r}", pytrace=False)
        if venue in venues or not venues:
            for name, values in given.items():
                keywords[name] |= values
    return keywords


def _async_fixture(venue: str) -> Any:
    def fixture(request: pytest.FixtureRequest) -> Iterator[Any]:
        loop = _loop_of(request, venue)
        from member_sdk.desk._harness import running

        harness = running(venue, **_keywords(request, venue))
        yield loop.run_until_complete(harness.__aenter__())
        loop.run_until_complete(harness.__aexit__(None, None, None))

    fixture.__doc__ = f"A `.sandbox` and a connected async {_CLIENTS[venue]} as `.client`."
    return pytest.fixture(fixture, name=venue)


def _blocking_fixture(venue: str) -> Any:
    def fixture(request: pytest.FixtureRequest) -> Iterator[Any]:
        from member_sdk.desk._harness import running
        from member_sdk.desk._proxy import blocking

        with blocking(running)(venue, **_keywords(request, venue)) as harness:
            yield harness

    fixture.__doc__ = f"A `.sandbox` and a connected blocking {_CLIENTS[venue]} as `.client`."
    return pytest.fixture(fixture, name=f"blocking_{venue}")


globals().update({venue: _async_fixture(venue) for venue in _CLIENTS})
globals().update({f"blocking_{venue}": _blocking_fixture(venue) for venue in _CLIENTS})
