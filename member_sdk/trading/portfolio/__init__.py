"""Cost and P&L: the arithmetic (`figures`), one instrument (`holding`), all of them (`ledger`), and the API."""
