"""Reading a config from a TOML file."""

from __future__ import annotations

import codecs
import os
import re
import tomllib
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from member_sdk.errors import InvalidConfig
from member_sdk.fix.validation import explain
from member_sdk.journal.location import MEMORY

C = TypeVar("C", bound=BaseModel)

MAX_FILE_SIZE = 1024 * 1024

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_PATH_KEYS = frozenset({"journal", "ca_file", "cert_file", "key_file", "socket"})
_SECRET_KEYS = frozenset({"password", "new_password", "key_password"})
STAND_IN = "unset"
_ERROR_LINE = re.compile(r"at line (\d+)")


def read_table(path: Path, table: str, *, secrets: bool = True, only: Collection[str] | None = None) -> dict[str, Any]:
    """Without `secrets`, the passwords' environment variables need not be set: for work that never logs on.

    With `only`, the values of all other keys are left as they stand in the file.
    """
    tables = _parse(path.expanduser())
    found = tables.get(table)
    if not isinstance(found, dict):
        names = [name for name, value in tables.items() if isinstance(value, dict)]
        nearest = _nearest(table, names)
        hint = f"did you mean [{nearest}]?" if nearest else f"it has {', '.join(names) or 'no tables'}"
        raise InvalidConfig(f"{path} has no table [{table}]; {hint}")
    try:
        wanted = {key: value for key, value in found.items() if only is None or key in only}
        return found | _resolved(wanted, path.expanduser().absolute().parent, secrets)
    except ValueError as error:
        raise InvalidConfig(f"{path} [{table}]: {error}") from None


def session_tables(path: Path) -> list[str]:
    """The names of a file's tables, but for those of read-only clients, which own no session."""
    tables = _parse(path.expanduser()).items()
    if names := [name for name, table in tables if isinstance(table, dict) and table.get("read_only") is not True]:
        return names
    raise InvalidConfig(f"{path} has no table for a session; `member-sdk init` writes one")


def validated_config(model: type[C], values: dict[str, Any], path: Path, table: str) -> C:
    ours = model.model_fields["venue"].default
    if values.get("venue", ours) != ours:
        raise InvalidConfig(f"{path} [{table}]: venue: is {values['venue']!r}, and {model.__name__} is for {ours!r}")
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems = _blanks(error, values) or _table_problems(model, values) or explain(error, model.model_fields)
        raise InvalidConfig(f"{path} [{table}]: {problems}") from None


def _blanks(error: ValidationError, values: Mapping[str, Any]) -> str:
    """A file from `member-sdk init` that is only partly filled in."""
    refused = {problem["loc"][0] for problem in error.errors() if problem["loc"]}
    blank = [key for key, value in values.items() if key in refused and (value == "" or (key, value) == ("port", 0))]
    return f"{', '.join(blank)}: must be filled in" if blank else ""


def _table_problems(model: type[BaseModel], values: Mapping[str, Any]) -> str:
    """Explain a table within the table, such as `tls`, by its own keys rather than as a failed union."""
    for key, value in values.items():
        if isinstance(value, dict) and (field := model.model_fields.get(key)):
            for kind in (field.annotation, *get_args(field.annotation)):
                if isinstance(kind, type) and issubclass(kind, BaseModel):
                    try:
                        kind.model_validate(value)
                    except ValidationError as error:
                        return f"{key}.{explain(error, kind.model_fields)}"
    return ""


def venue_name(text: str) -> str:
    """People write a venue's name as the venue does: CEESEG, X-stream."""
    return text.lower().replace("-", "")


def model_for(models: Mapping[str, type[C]], values: Mapping[str, Any], path: Path, table: str) -> type[C]:
    """The config class that a table's `venue` names, or else the only one that its other keys fit."""
    choices = ", ".join(models)
    if (venue := values.get("venue")) is not None:
        if isinstance(venue, str) and venue in models:
            return models[venue]
        nearest = _nearest(str(venue), models)
        hint = f"did you mean {nearest!r}?" if nearest else f"it is one of {choices}"
        raise InvalidConfig(f"{path} [{table}]: venue: {venue!r} is not known; {hint}")
    # A key that no venue has is a slip. It says nothing of the venue, and validation will name it.
    keys = {key for key in values if any(key in model.model_fields for model in models.values())}
    fitting = [model for model in models.values() if keys <= model.model_fields.keys()]
    complete = [model for model in fitting if _required(model) <= keys]
    for candidates in (fitting, complete):
        if len(candidates) == 1:
            return candidates[0]
    raise InvalidConfig(f"{path} [{table}]: venue: is needed, as the other keys do not tell; it is one of {choices}")


def _required(model: type[BaseModel]) -> set[str]:
    return {name for name, field in model.model_fields.items() if field.is_required()}


def _nearest(name: str, known: Collection[str]) -> str | None:
    lowered = {candidate.lower(): candidate for candidate in known}
    return next((lowered[match] for match in get_close_matches(name.lower(), lowered, n=1)), None)


def _parse(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_SIZE + 1)
    except OSError as error:
        as_text = path.parent / f"{path.name}.txt"  # Notepad adds the suffix, and Explorer hides it
        hint = f"; did you mean {as_text.name}?" if os.path.isfile(as_text) else ""
        raise InvalidConfig(f"cannot read {path}: {error.strerror}{hint}") from None
    if len(data) > MAX_FILE_SIZE:
        raise InvalidConfig(f"{path} is larger than {MAX_FILE_SIZE:,} bytes, the limit for a config file")
    text = ""
    try:
        text = re.sub(r"\r+\n?", "\n", _decode(data)).rstrip("\x1a")
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InvalidConfig(f"{path} is not valid TOML: {error}{_hint(text, error)}") from None


def _hint(text: str, error: Exception) -> str:
    """Name the usual causes, without showing a line that may hold a password."""
    number = _ERROR_LINE.search(str(error))
    line = text.split("\n")[int(number[1]) - 1] if number else text.rpartition("\n")[2]
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return "; use straight quotes, not curly ones"
    if line.startswith("```"):
        return "; remove the ``` lines"
    if "\\" in line:
        return "; write a Windows path in single quotes"
    if "\u00a0" in line:
        return "; the line has a no-break space"
    return "; text needs quotes around it" if re.match(r"""[^=]+=\s*[^\s"'\[{]""", line) else ""


def _decode(data: bytes) -> str:
    """Notepad saves UTF-16, UTF-8 with or without a byte order mark, or the Windows code page."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252")


def _resolved(table: Mapping[str, Any], folder: Path, secrets: bool) -> dict[str, Any]:
    return {key: _resolve(key, value, folder, secrets) for key, value in table.items()}


def _resolve(key: str, value: Any, folder: Path, secrets: bool) -> Any:
    if isinstance(value, dict):
        return _resolved(value, folder, secrets)
    if isinstance(value, list):
        return [_resolve(key, item, folder, secrets) for item in value]
    if not isinstance(value, str):
        return value
    if key in _SECRET_KEYS and not secrets:
        return STAND_IN
    if variable := _VARIABLE.fullmatch(value):
        if variable[1] not in os.environ:
            raise ValueError(f"{key}: the environment variable {variable[1]} is not set")
        value = os.environ[variable[1]]
    elif key not in _SECRET_KEYS and _VARIABLE.search(value):
        raise ValueError(f'{key}: an environment variable must be the whole value, as in "${{NAME}}"')
    if key == "venue":
        return venue_name(value)
    if key in _PATH_KEYS and value.strip() and value != MEMORY and "://" not in value:
        if not value.isprintable():  # in double quotes, TOML reads the \t of C:\temp as a tab
            raise ValueError(f"{key}: has a control character; write a Windows path in single quotes")
        # Relative to the file, or a script run from another folder would start on an empty journal.
        return folder / os.path.expanduser(value)
    return value
