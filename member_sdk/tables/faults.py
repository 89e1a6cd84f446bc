"""What can be wrong with a table."""

from __future__ import annotations

from dataclasses import dataclass

from member_sdk.errors import InvalidRequest

_FAULTS_SHOWN = 20


@dataclass(frozen=True, slots=True)
class Remark:
    """A fault or a warning. Rows count from 1, as a spreadsheet shows them; a DataFrame's first row is 1."""

    row: int | None
    column: str | None
    text: str

    def __str__(self) -> str:
        place = ", ".join(filter(None, (f"row {self.row}" if self.row else None, self.column)))
        return f"{place}: {self.text}" if place else self.text


class TableError(InvalidRequest):
    """The table cannot be used as it is. `faults` lists every reason."""

    def __init__(self, *faults: Remark | str) -> None:
        self.faults = tuple(Remark(None, None, fault) if isinstance(fault, str) else fault for fault in faults)
        lines = [str(fault) for fault in self.faults[:_FAULTS_SHOWN]]
        if len(faults) > _FAULTS_SHOWN:
            lines.append(f"and {len(faults) - _FAULTS_SHOWN:,} more, in `faults`")
        super().__init__("\n".join(lines))


def shown(value: object) -> str:
    """A cell as a message quotes it."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")
