"""The sheets of an .xls workbook, the format of Excel 97 to 2003. xlrd reads it, formats and hidden rows included."""

from __future__ import annotations

import io
from functools import lru_cache, partial
from typing import Any

from member_sdk.tables.formats import Style
from member_sdk.tables.grid import Grid, Unreadable
from member_sdk.tables.sheets import Rows, Sheet


def xls_sheets(data: bytes) -> list[Sheet]:
    import xlrd
    from openpyxl.styles.numbers import is_date_format
    from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    moment = partial(from_excel, epoch=MAC_EPOCH if book.datemode else WINDOWS_EPOCH)

    @lru_cache(maxsize=1024)
    def style(index: int) -> Style:
        look = book.xf_list[index]
        code = book.format_map[look.format_key].format_str or ""
        return Style.of(code, is_date=is_date_format(code), struck=bool(book.font_list[look.font_index].struck_out))

    def value(cell: Any) -> object:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return style(cell.xf_index).cell(cell.value, moment)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return Unreadable(f"is the error {xlrd.error_text_from_code.get(cell.value, cell.value)}")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def read(sheet: Any, enough: int | None) -> Grid:
        rows = Rows()
        for index in range(sheet.nrows):
            cells, number = sheet.row(index), index + 1
            while cells and cells[-1].value == "":
                cells.pop()
            rows.count(len(cells))
            rows.add(number, map(value, cells))
            if struck := [n for n, cell in enumerate(cells) if cell.value != "" and style(cell.xf_index).struck]:
                rows.grid.struck[number] = struck
            if (look := sheet.rowinfo_map.get(index)) and (look.hidden or not look.height):
                rows.grid.hidden.add(number)
            if enough is not None and len(rows.lines) >= enough:
                return rows.grid
        for top, below, column, _ in sheet.merged_cells:
            rows.merge(column, range(top + 2, below + 1))
        return rows.finish()

    return [Sheet(sheet.name, not sheet.visibility, partial(read, sheet)) for sheet in book.sheets()]
