"""The check digits of ISO 6166 and ISO 17442."""

import re

_ISIN = re.compile(r"[A-Z]{2}[0-9A-Z]{9}[0-9]")
_LEI = re.compile(r"[0-9A-Z]{18}[0-9]{2}")


def is_isin(text: str) -> bool:
    if not _ISIN.fullmatch(text):
        return False
    weighted = (int(digit) * (1 + position % 2) for position, digit in enumerate(reversed(_digits(text))))
    return sum(sum(divmod(value, 10)) for value in weighted) % 10 == 0


def is_lei(text: str) -> bool:
    return _LEI.fullmatch(text) is not None and int(_digits(text)) % 97 == 1


def _digits(text: str) -> str:
    return "".join(str(int(char, 36)) for char in text)
