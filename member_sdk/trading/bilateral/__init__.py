"""Trades that two parties agree off the book: one reports the trade, and the other accepts it.

A trade is alleged until it is confirmed, declined or withdrawn, or until its day ends and it lapses. Only a confirmed
trade moves a position, and the venue may undo it later. A venue adds its messages and its rules to these classes.
"""
