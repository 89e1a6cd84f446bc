"""The arguments that name a venue or a config table, and finding out which venue a table is for."""

from __future__ import annotations

import argparse
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import date
from pathlib import Path
from typing import Any, TypeVar, cast

from member_sdk.client.attached.link import OwnerFrozen
from member_sdk.client.back_office import BackOffice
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


def day(text: str) -> date:
    """The type of an option."""
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a date as YYYY-MM-DD, not {text!r}") from None


def load_config(options: argparse.Namespace, *, secrets: bool = True, **overrides: Any) -> Config:
    path, table = options.config, options.name
    values = read_table(path, table, secrets=secrets)
    model: type[Config] = model_for({name: venue.config for name, venue in VENUES.items()}, values, path, table)
    return model._from_table(values | overrides, path, table)


def client_for(config: Config) -> Client:
    client: Client = VENUES[config.venue].client(config)
    return client


def back_office(client: Client) -> BackOffice[Any]:
    office: BackOffice[Any] = VENUES[client._services.config.venue].back_office(client)
    return office


def require_kind(options: argparse.Namespace, config: Config, kind: type[Client]) -> None:
    if not issubclass((venue := VENUES[config.venue]).client, kind):
        raise InvalidConfig(
            f"{options.config} [{options.name}]: is for {venue.title}, where this command does not apply"
        )


async def session_client(options: argparse.Namespace, kind: type[C], *, standby: bool = False) -> C:
    """A client that is attached to the session's owner, or if there is none, one that will own it once it connects.

    Only an owner needs the password. With `standby`, a config that is a standby's waits for the journal instead.
    """
    config = load_config(options, secrets=False)
    require_kind(options, config, kind)
    if not (config.read_only or (standby and config.standby)) and address_of(config) is not None:
        client: C = VENUES[config.venue].client.attach(config)
        try:
            await client.connect()
        except OwnerFrozen:
            raise
        except NoOwner:
            pass
        else:
            return client
    return cast(C, client_for(load_config(options, **({} if standby else {"standby": False}))))


@asynccontextmanager
async def connected(options: argparse.Namespace, kind: type[C]) -> AsyncIterator[C]:
    """For a command that must reach the venue, whether or not another process owns the session."""
    async with await session_client(options, kind) as client:
        yield client
