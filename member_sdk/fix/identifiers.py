"""ISINs and LEIs, with their check digits verified."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Annotated

from pydantic import AfterValidator


def _as_digits(code: str) -> str:
    return "".join(str(int(character, 36)) for character in code)


@lru_cache(maxsize=4096)
def check_isin(code: str) -> str:
    if not re.fullmatch(r"[A-Z]{2}[A-Z0-9]{9}[0-9]", code):
        raise ValueError(f"{code[:40]!r} is not an ISIN: two capital letters, nine capitals or digits, a check digit")
    digits = [int(digit) for digit in reversed(_as_digits(code))]
    luhn = sum(digits[::2]) + sum(sum(divmod(2 * digit, 10)) for digit in digits[1::2])
    if luhn % 10:
        raise ValueError(f"{code!r} has a wrong check digit")
    return code


@lru_cache(maxsize=4096)
def check_lei(code: str) -> str:
    if not re.fullmatch(r"[A-Z0-9]{18}[0-9]{2}", code):
        raise ValueError(f"{code[:40]!r} is not an LEI: eighteen capital letters or digits, then two check digits")
    if int(_as_digits(code)) % 97 != 1:
        raise ValueError(f"{code!r} has wrong check digits")
    return code


Isin = Annotated[str, AfterValidator(check_isin)]
Lei = Annotated[str, AfterValidator(check_lei)]
