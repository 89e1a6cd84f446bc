"""Kills real client processes under load and reconciles with the venue's books: `python -m tests.soak --help`."""
