"""Reading a config from a TOML file."""

from __future__ import annotations

import codecs
import os
import re
import shlex
import tomllib
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import ValidationError

from member_sdk.errors import InvalidConfig
from member_sdk.fix.validation import explain
from member_sdk.journal.location import MEMORY

if TYPE_CHECKING:
    from member_sdk.client.config import Config

C = TypeVar("C", bound="Config")

MAX_FILE_SIZE = 1024 * 1024

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_PATH_KEYS = frozenset({"journal", "ca_file", "cert_file", "key_file"})


def read_table(path: Path, table: str) -> dict[str, Any]:
    tables = _parse(path)
    found = tables.get(table)
    if not isinstance(found, dict):
        names = [name for name, value in tables.items() if isinstance(value, dict)]
        nearest = get_close_matches(table, names, n=1)
        hint = f"did you mean [{nearest[0]}]?" if nearest else f"it has {', '.join(names) or 'no tables'}"
        raise InvalidConfig(f"{path} has no table [{table}]; {hint}")
    return {key: _resolve(key, value, path, table) for key, value in found.items()}


def validated_config(model: type[C], values: dict[str, Any], path: Path, table: str) -> C:
    try:
        config = model.model_validate(values)
    except ValidationError as error:
        raise InvalidConfig(f"{path} [{table}]: {explain(error, model.model_fields)}") from None
    config._where = shlex.join([str(path), table])
    return config


def _parse(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_SIZE + 1)
    except OSError as error:
        raise InvalidConfig(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_FILE_SIZE:
        raise InvalidConfig(f"{path} is larger than {MAX_FILE_SIZE:,} bytes, the limit for a config file")
    try:
        return tomllib.loads(re.sub(r"\r+\n?", "\n", _decode(data)))
    except (tomllib.TOMLDecodeError, UnicodeError, RecursionError) as error:
        raise InvalidConfig(f"{path} is not valid TOML: {error}") from None


def _decode(data: bytes) -> str:
    """Notepad saves UTF-16, UTF-8 with or without a byte order mark, or the Windows code page."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252")


def _resolve(key: str, value: Any, path: Path, table: str) -> Any:
    if isinstance(value, dict):
        return {inner: _resolve(inner, item, path, table) for inner, item in value.items()}
    if not isinstance(value, str):
        return value
    if variable := _VARIABLE.fullmatch(value):
        if variable[1] not in os.environ:
            raise InvalidConfig(f"{path} [{table}]: {key}: the environment variable {variable[1]} is not set")
        value = os.environ[variable[1]]
    if key in _PATH_KEYS and value.strip() and value != MEMORY and "://" not in value:
        # Relative to the file, or a script run from another folder would start on an empty journal.
        return path.absolute().parent / Path(value).expanduser()
    return value
