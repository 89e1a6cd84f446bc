"""Cost and P&L: the arithmetic (`figures`), one instrument (`holding`), all of them (`ledger`), and the API.

`gross_value` and `day_pnl` are the sums that limits go by.
"""
