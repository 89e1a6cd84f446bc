"""Trades that two parties agree between them and report to the exchange."""
