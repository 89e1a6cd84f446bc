"""What the user can say about how a file is to be read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict, cast

from pydantic import BaseModel, ConfigDict, ValidationError

from member_sdk.tables.faults import Remark, TableError


class ReadOptions(TypedDict, total=False):
    """What settles a file that could be read in two ways, and the firm's own names for columns and values."""

    timezone: str | None
    """The IANA zone of times that state none."""
    decimal: Literal["point", "comma"] | None
    date_order: Literal["dmy", "mdy"] | None
    repeated_hour: Literal["first", "second"] | None
    """Which is meant of the two moments that share a local time when the clocks go back."""
    sheet: str | None
    hidden_rows: Literal["report", "skip"] | None
    encoding: str | None
    columns: Mapping[str, str] | None
    """For a column, the header that it has in the file: `{"id": "Deal No"}`."""
    values: Mapping[str, Mapping[str, str]] | None
    """For a column, what the file's own words stand for: `{"side": {"Achat": "buy"}}`."""
    ignore: Sequence[str] | None
    """The headers of columns that are known not to matter."""


class Options(BaseModel):
    """`ReadOptions`, checked."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    timezone: str | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    repeated_hour: Literal["first", "second"] | None = None
    sheet: str | None = None
    hidden_rows: Literal["report", "skip"] | None = None
    encoding: str | None = None
    columns: dict[str, str] = {}
    values: dict[str, dict[str, str]] = {}
    ignore: tuple[str, ...] = ()


def over(settings: Options, options: ReadOptions) -> ReadOptions:
    """The options of one call, laid over those in a config. Mappings are merged, entry by entry."""
    given = checked(options)
    merged: Any = settings.model_dump() | given.model_dump(exclude_defaults=True)
    taken = {title.casefold() for title in given.columns.values()}
    merged["columns"] = {n: title for n, title in settings.columns.items() if title.casefold() not in taken}
    merged["columns"] |= given.columns
    merged["values"] = {n: settings.values.get(n, {}) | given.values.get(n, {}) for n in settings.values | given.values}
    merged["ignore"] = settings.ignore + given.ignore
    return cast(ReadOptions, merged)


def checked(options: Mapping[str, object]) -> Options:
    try:
        return Options.model_validate({name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        faults = (Remark(None, ".".join(map(str, fault["loc"])), fault["msg"]) for fault in error.errors())
        raise TableError(*faults) from None
