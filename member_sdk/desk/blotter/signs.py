"""Sales that are written as negative quantities."""

from __future__ import annotations

from member_sdk.fix.codes import Side
from member_sdk.tables import Remark, Row
from member_sdk.tables.header import Header


class Signs:
    """A minus means a sale only in a file that writes every sale so. In any other it may be a reversal."""

    def __init__(self, header: Header) -> None:
        self._header, self._has_side = header, "side" in header.positions
        self._negative: list[int] = []
        self._positive_sale: int | None = None
        self._has_quantities = False

    def apply(self, row: Row) -> None:
        """Make the row's quantity positive, and give it a side if the file has no column for that."""
        values = row.values
        if "quantity" not in values:
            return
        is_negative, self._has_quantities = values["quantity"] < 0, True
        if not self._has_side:
            values["side"] = Side.SELL if is_negative else Side.BUY
        if is_negative and values.get("side") in (None, Side.BUY):
            row.problems["quantity"] = f"must be above zero, not {values['quantity']}, unless the side is sell"
        elif is_negative:
            values["quantity"] = values["quantity"].copy_abs()
            self._negative.append(row.number)
        elif values.get("side") == Side.SELL:
            self._positive_sale = self._positive_sale or row.number

    def faults(self) -> list[Remark]:
        """Once every row has been seen."""
        if not self._has_side and self._has_quantities and not self._negative:
            return self._header.lacking(["side"])
        problem = f"is negative, and the sale in row {self._positive_sale} is not; write every sale in one way"
        return [Remark(row, "quantity", problem) for row in self._negative] if self._positive_sale else []

    def warnings(self) -> list[Remark]:
        by_sign = Remark(None, None, "there is no column for the side, so negative quantities are read as sales")
        return [by_sign] if self._negative and not self._has_side else []
