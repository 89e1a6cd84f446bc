"""X-stream's own codes and field types."""

from __future__ import annotations

from datetime import datetime
from decimal import Decimal
from typing import Annotated

from pydantic import AfterValidator, Field, PlainValidator

from member_sdk.fix import values
from member_sdk.fix.codes import Code
from member_sdk.fix.values import Text


def _fifteen_digits(number: Decimal) -> Decimal:
    if len("".join(map(str, number.as_tuple().digits)).strip("0")) > 15:
        raise ValueError(f"{number} has more than the 15 significant digits that X-stream keeps")
    return number


def _milliseconds(moment: datetime) -> datetime:
    return moment.replace(microsecond=moment.microsecond // 1000 * 1000)


Account = Annotated[Text, Field(max_length=16)]
Investor = Annotated[Text, Field(max_length=32)]
TraderId = Annotated[Text, Field(max_length=30)]
Price = Annotated[values.Price, AfterValidator(_fifteen_digits)]
Quantity = Annotated[values.Quantity, AfterValidator(_fifteen_digits)]
Yield = Annotated[Decimal, PlainValidator(values.to_decimal), AfterValidator(_fifteen_digits)]
Timestamp = Annotated[values.Timestamp, AfterValidator(_milliseconds)]


class AccountType(Code):
    """The kind of investor that an account belongs to. Every order needs one."""

    INVESTOR = "investor", "N"
    FOREIGN_INVESTOR = "foreign_investor", "F"
    INSTITUTION = "institution", "I"
    FOREIGN_INSTITUTION = "foreign_institution", "O"
    NON_RESIDENT = "non_resident", "R"


class Instruction(Code):
    SUSPEND = "suspend", "S"
    RELEASE = "release", "q"
    ALL_OR_NONE = "all_or_none", "w"


class Role:
    INVESTOR = 5
    ENTERING_FIRM = 7
    EXECUTING_TRADER = 12
    CONTRA_FIRM = 17
    CONTRA_TRADER = 37
