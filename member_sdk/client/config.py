"""The settings that every venue has."""

from __future__ import annotations

import ssl
from collections.abc import Mapping
from datetime import time
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PrivateAttr, SecretStr, field_validator

from member_sdk.client.config_file import STAND_IN, read_table, validated_config
from member_sdk.client.quirks import Quirks
from member_sdk.errors import InvalidConfig
from member_sdk.fix.values import Text
from member_sdk.journal.location import is_url, without_password
from member_sdk.session.days import Calendar
from member_sdk.session.settings import Endpoint
from member_sdk.session.tls import context_for
from member_sdk.session.wording import Wording
from member_sdk.shell import command_line
from member_sdk.tables.options import Options

_STRICT = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True, defer_build=True)


def _password(secret: SecretStr) -> SecretStr:
    text = secret.get_secret_value()
    if not (text and text.isascii() and text.isprintable()):
        raise ValueError("must be printable ASCII, and not empty")
    return secret


Password = Annotated[SecretStr, AfterValidator(_password)]


def _endpoint(text: str) -> Endpoint:
    try:
        parts = urlsplit(f"//{text}")
        if parts.hostname and parts.port and parts.netloc == text and "@" not in text:
            return Endpoint(parts.hostname, parts.port)
    except ValueError:
        pass
    raise ValueError(f"{text!r} is not host:port")


class Tls(BaseModel):
    """TLS settings for a private certificate authority or a client certificate.

    The client always verifies the gateway's certificate.
    """

    model_config = _STRICT

    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    key_password: SecretStr | None = None
    server_name: Text | None = None
    """The name in the gateway's certificate, if it is not `host`."""
    strict: bool | None = None
    """Whether certificates must follow every formal rule of RFC 5280. The default is True from Python 3.13 on."""


class Config(BaseModel):
    """The settings that all four venues share."""

    model_config = _STRICT

    _venue_wording: ClassVar[Mapping[str, str]] = {}
    _protected_tags: ClassVar[frozenset[int]] = frozenset()

    venue: str
    host: Annotated[str, Field(pattern=r"^[^\s/@]+$", max_length=253)]
    port: Annotated[int, Field(ge=1, le=65535)]
    alternates: tuple[str, ...] = ()
    tls: bool | Tls = False
    sender_comp_id: Text
    target_comp_id: Text
    password: Password | None = None
    heartbeat: Annotated[int, Field(gt=0)] = 30
    timeout: Annotated[float, Field(gt=0, allow_inf_nan=False)] = 10
    max_rate: Annotated[int, Field(gt=0)] | None = None
    busy_poll: bool = False
    limits: Any = None
    """Risk limits. Only CEESEG and X-stream have them."""
    timezone: str
    day_start: time = time(0)
    journal: str | Path | None = None
    fsync: bool = False
    standby: bool = False
    read_only: bool = False
    share: bool = True
    """Whether other clients may attach while this one owns the session."""
    share_group: Text | None = None
    """An operating system group whose members may attach. By default only the owner's own user may."""
    socket: Path | None = None
    """The socket at which the owner listens for attached clients. By default it is next to the journal."""
    metrics: str | None = None
    """The host:port at which the session's owner serves Prometheus metrics and a health check."""
    quirks: Quirks = Field(default_factory=Quirks)
    blotter: Options = Field(default_factory=Options)
    """How to read your firm's own files: their headers, their words for values, and their time zone."""
    conformance: bool = False
    """Whether `client.conformance` may break the protocol on purpose, for a venue's conformance test."""

    _where: str = PrivateAttr("CONFIG NAME")
    _only_attaches: bool = PrivateAttr(False)

    @classmethod
    def load(cls, path: str | Path, table: str, *, attach: bool = False, **overrides: Any) -> Self:
        """Read one table of a TOML file. A value such as "${DESK_PASSWORD}" is taken from the environment.

        Keywords override the file's values. With `attach=True` or `read_only=True` the passwords are not read, since
        such a client never logs on.
        """
        values = read_table(Path(path), table, secrets=not attach and overrides.get("read_only") is not True)
        config = cls._from_table(({"password": STAND_IN} if attach else {}) | values | overrides, Path(path), table)
        config._only_attaches = attach
        return config

    @classmethod
    def _from_table(cls, values: dict[str, Any], path: Path, table: str) -> Self:
        config = validated_config(cls, values, path, table)
        config._where = command_line([str(path), table])
        return config

    @classmethod
    def _require(cls, config: object) -> None:
        """Refuse another venue's config, or a file's name, before a client trips over it."""
        if not isinstance(config, cls):
            way = f"{cls.__name__}.load(FILE, TABLE) reads one"
            raise InvalidConfig(f"config: must be of type {cls.__name__}, not {type(config).__name__}; {way}")

    @field_validator("alternates")
    @classmethod
    def _check_alternates(cls, alternates: tuple[str, ...]) -> tuple[str, ...]:
        for alternate in alternates:
            _endpoint(alternate)
        return alternates

    @field_validator("metrics")
    @classmethod
    def _check_metrics(cls, address: str | None) -> str | None:
        if address is not None:
            _endpoint(address)
        return address

    @field_validator("limits")
    @classmethod
    def _check_limits(cls, limits: object) -> object:
        if limits is not None and cls.model_fields["limits"].annotation is Any:
            raise ValueError("apply only to orders, and this venue does not take orders")
        return limits

    @field_validator("quirks")
    @classmethod
    def _check_quirks(cls, quirks: Quirks) -> Quirks:
        quirks._check(cls._protected_tags, cls._venue_wording)
        return quirks

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{name!r} is not an IANA time zone such as 'Europe/Vienna'") from None
        return name

    @field_validator("day_start")
    @classmethod
    def _check_day_start(cls, start: time) -> time:
        if start.tzinfo is not None:
            raise ValueError("must be a local time without an offset; `timezone` gives the zone")
        return start

    @field_validator("journal")
    @classmethod
    def _check_journal(cls, journal: str | Path | None) -> str | Path | None:
        if isinstance(journal, str) and (not journal.strip() or ("://" in journal and not is_url(journal))):
            raise ValueError("must be a file path, a postgresql:// URL or ':memory:'")
        return journal

    def __repr_args__(self) -> Any:
        for name, value in super().__repr_args__():
            yield name, without_password(value) if is_url(value) else value

    @property
    def _session_name(self) -> str:
        """What tells this session from every other. A journal serves one such name."""
        return f"{self.venue}-{self.sender_comp_id}-{self.target_comp_id}"

    @property
    def _calendar(self) -> Calendar:
        return Calendar(ZoneInfo(self.timezone), self.day_start)

    @property
    def _wording(self) -> Wording:
        return Wording({**self._venue_wording, **self.quirks.wording})

    @property
    def _endpoints(self) -> tuple[Endpoint, ...]:
        return (Endpoint(self.host, self.port), *map(_endpoint, self.alternates))

    @property
    def _metrics_address(self) -> Endpoint | None:
        return None if self.metrics is None else _endpoint(self.metrics)

    def _tls_context(self) -> ssl.SSLContext | None:
        if not self.tls:
            return None
        tls = Tls() if self.tls is True else self.tls
        return context_for(tls.ca_file, tls.cert_file, tls.key_file, reveal(tls.key_password), strict=tls.strict)


def reveal(secret: SecretStr | None) -> str | None:
    return None if secret is None else secret.get_secret_value()
