"""The four venues by name, and finding out which of them a config table is for."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import member_sdk
from member_sdk.client.client import Client
from member_sdk.client.config import Config
from member_sdk.client.config_file import model_for, read_table, venue_name


class Venue(NamedTuple):
    title: str
    config: type[Config]
    client: Callable[[Any], Client]
    sandbox_name: str

    def sandbox(self, *arguments: Any, **options: Any) -> Any:
        return getattr(import_module("member_sdk.sandbox"), self.sandbox_name)(*arguments, **options)


VENUES = {
    "ceeseg": Venue("CEESEG", member_sdk.CeesegConfig, member_sdk.CeesegTrader, "CeesegSandbox"),
    "xstream": Venue("X-stream", member_sdk.XStreamConfig, member_sdk.XStreamRouter, "XStreamSandbox"),
    "oboe": Venue("OBOE", member_sdk.OboeConfig, member_sdk.OboeReporter, "OboeSandbox"),
    "ptgw": Venue("PTGW", member_sdk.PtgwConfig, member_sdk.PtgwSubscriber, "PtgwSandbox"),
}


def add_venue_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("venue", metavar="VENUE", type=venue_name, choices=VENUES, help=", ".join(VENUES))


def add_config_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", type=Path, help="a TOML file, such as desk.toml")
    parser.add_argument("name", metavar="NAME", help="the session's table in that file")


def load_config(options: argparse.Namespace, *, secrets: bool = True, **overrides: Any) -> Config:
    path, table = options.config, options.name
    values = read_table(path, table, secrets=secrets)
    model = model_for({name: venue.config for name, venue in VENUES.items()}, values, path, table)
    return model._from_table(values | overrides, path, table)


def client_for(config: Config) -> Client:
    return VENUES[config.venue].client(config)
