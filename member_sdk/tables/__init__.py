"""Tables in and out: CSV, Excel, OpenDocument, Parquet, DataFrames and lists of dicts. Nothing here knows a venue.

A feature declares the columns that it wants, and gets rows of checked values:

    COLUMNS = [Column("instrument", also=("ISIN", "symbol")), Column("price", "price", also=("px",))]

    for row in Table("basket.xlsx", COLUMNS, decimal="comma").read():
        print(row.number, row.values["instrument"], row.values["price"])

A file reads the same however it was saved. A value that could mean two things is refused with its row and column.
"""

from member_sdk.tables.columns import Column
from member_sdk.tables.faults import Remark, TableError
from member_sdk.tables.options import ReadOptions
from member_sdk.tables.table import Block, Row, Table
from member_sdk.tables.writing import write_csv, write_file

__all__ = ["Block", "Column", "ReadOptions", "Remark", "Row", "Table", "TableError", "write_csv", "write_file"]
