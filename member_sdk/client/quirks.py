"""The config's table for a gateway that differs from its specification."""

from __future__ import annotations

import re
from collections.abc import Mapping, Set
from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, field_validator

from member_sdk.session.header import OTHER_HEADER_TAGS
from member_sdk.session.quirks import Rewriter, check_fields, check_tag

_MSG_TYPE = re.compile(r"[0-9A-Za-z]{1,8}")


class Quirks(BaseModel):
    """The ways in which a gateway differs from its specification. Limits, ids and recovery work as usual."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True, defer_build=True)

    begin_string: Annotated[str, Field(pattern=r"^FIXT?\.[0-9]\.[0-9]$")] | None = None
    header: dict[int, str] = {}
    """Fields to add to the header of every message. If a message already has the field, it keeps its own value."""
    add: dict[str, dict[int, str]] = {}
    """Fields to set, by MsgType."""
    omit: dict[str, tuple[int, ...]] = {}
    """Tags to leave out, by MsgType."""
    wording: dict[str, str] = {}
    """Regular expressions that recognise the gateway's texts, by name. Each replaces the built-in one."""

    @field_validator("header", mode="before")
    @classmethod
    def _check_header(cls, fields: object) -> dict[int, str]:
        return check_fields(fields, set())

    @field_validator("add", mode="before")
    @classmethod
    def _check_add(cls, table: object) -> dict[str, dict[int, str]]:
        return {msg_type: check_fields(fields, set()) for msg_type, fields in _by_type(table, "{ 9001 = 'X' }").items()}

    @field_validator("omit", mode="before")
    @classmethod
    def _check_omit(cls, table: object) -> dict[str, tuple[int, ...]]:
        lists = _by_type(table, "[528]")
        if not all(isinstance(tags, list | tuple | Set) for tags in lists.values()):
            raise ValueError("must give a list of tags for each MsgType, as in { D = [528] }")
        return {msg_type: tuple(check_tag(tag, set()) for tag in tags) for msg_type, tags in lists.items()}

    def _check(self, protected: Set[int], wording: Mapping[str, str]) -> None:
        """Raise ValueError for whatever this venue's client cannot do without."""
        # A message keeps a header field of its own, so `header` cannot take that away.
        tables: dict[str, Any] = {"header": [tag for tag in self.header if str(tag) not in OTHER_HEADER_TAGS]}
        tables |= {f"add.{msg_type}": fields for msg_type, fields in self.add.items()}
        tables |= {f"omit.{msg_type}": tags for msg_type, tags in self.omit.items()}
        for name, tags in tables.items():
            try:
                for tag in tags:
                    check_tag(tag, protected)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        for msg_type, tags in self.omit.items():
            if both := self.add.get(msg_type, {}).keys() & set(tags):
                raise ValueError(f"omit.{msg_type}: tag {min(both)} is in `add` too")
        for name, pattern in self.wording.items():
            _check_wording(name, pattern, wording)

    @property
    def _rewriter(self) -> Rewriter:
        return Rewriter(self.header, self.add, {msg_type: frozenset(tags) for msg_type, tags in self.omit.items()})


def _by_type(table: object, example: str) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise ValueError(f"must be a table by MsgType, as in {{ D = {example} }}")
    for msg_type in table:
        if str(msg_type).isdigit() and len(str(msg_type)) > 1:
            raise ValueError(f"{msg_type!s:.40} is a tag; the MsgType comes first, as in {{ D = {example} }}")
        if not _MSG_TYPE.fullmatch(str(msg_type)):
            raise ValueError(f"{msg_type!r:.40} is not a MsgType such as D")
    return {str(msg_type): value for msg_type, value in table.items()}


def _check_wording(name: str, pattern: str, known: Mapping[str, str]) -> None:
    if name not in known:
        nearest = get_close_matches(name, list(known), n=1)
        hint = f"did you mean {nearest[0]!r}?" if nearest else f"this venue has {', '.join(known)}"
        raise ValueError(f"wording.{name}: is not known; {hint}")
    if not pattern.isprintable():  # in double quotes, TOML reads \b as a backspace
        raise ValueError(f"wording.{name}: has a no-break space or a control character; retype it in single quotes")
    try:
        compiled = re.compile(pattern, re.IGNORECASE)
    except (re.error, RecursionError, OverflowError) as error:
        raise ValueError(f"wording.{name}: is not a regular expression: {error}") from None
    if compiled.search(""):
        raise ValueError(f"wording.{name}: matches an empty text, and so would match every text")
    if missing := re.compile(known[name]).groupindex.keys() - compiled.groupindex.keys():
        raise ValueError(f"wording.{name}: needs a group (?P<{min(missing)}>...)")
