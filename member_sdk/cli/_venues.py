"""The arguments that name a venue or a config table, and finding out which venue a table is for."""

from __future__ import annotations

import argparse
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any, TypeVar

from member_sdk.client.attached.link import OwnerFrozen
from member_sdk.client.channel.address import NoOwner, address_of
from member_sdk.client.client import Client
from member_sdk.client.config import Config
from member_sdk.client.config_file import model_for, read_table, venue_name
from member_sdk.errors import InvalidConfig
from member_sdk.venues import VENUES

C = TypeVar("C", bound=Client)


def add_venue_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("venue", metavar="VENUE", type=venue_name, choices=VENUES, help=", ".join(VENUES))


def add_config_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", type=Path, help="a TOML file, such as desk.toml")
    parser.add_argument("name", metavar="NAME", help="the session's table in that file")


def load_config(options: argparse.Namespace, *, secrets: bool = True, **overrides: Any) -> Config:
    path, table = options.config, options.name
    values = read_table(path, table, secrets=secrets)
    model: type[Config] = model_for({name: venue.config for name, venue in VENUES.items()}, values, path, table)
    return model._from_table(values | overrides, path, table)


def client_for(config: Config) -> Client:
    client: Client = VENUES[config.venue].client(config)
    return client


@asynccontextmanager
async def connected(options: argparse.Namespace, kind: type[C]) -> AsyncIterator[C]:
    """A client of the session that `options` name, which must be of this kind. It attaches, or else owns it."""
    config = load_config(options, secrets=False)
    venue = VENUES[config.venue]
    if not issubclass(venue.client, kind):
        where = f"{options.config} [{options.name}]"
        raise InvalidConfig(f"{where}: is for {venue.title}, where this command does not apply")
    client: Any = await _attached(venue.client, config) or client_for(load_config(options))
    async with client:
        yield client


async def _attached(kind: type[C], config: Config) -> C | None:
    """None if nobody shares the session."""
    if address_of(config) is None:
        return None
    client = kind.attach(config)
    try:
        await client.connect()
    except NoOwner as error:
        if isinstance(error, OwnerFrozen):
            raise
        return None
    return client
