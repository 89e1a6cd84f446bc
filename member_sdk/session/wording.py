"""Recognising what a gateway says in free text. Each venue supplies the patterns, and a config may override them."""

from __future__ import annotations

import re
from collections.abc import Mapping


class Wording:
    """Regular expressions by name. They ignore case, and match anywhere in a text. A name with none never matches."""

    def __init__(self, patterns: Mapping[str, str]) -> None:
        self._patterns = {name: re.compile(pattern, re.IGNORECASE) for name, pattern in patterns.items()}

    def search(self, name: str, text: str) -> re.Match[str] | None:
        pattern = self._patterns.get(name)
        return None if pattern is None else pattern.search(text)

    def says(self, name: str, text: str) -> bool:
        return self.search(name, text) is not None
