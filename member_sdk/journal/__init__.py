"""The durable record of a session.

The log is the truth: every message in or out is a record, committed with the sequence numbers before anything acts on
it. Orders, positions and streams are built by applying the records in order. That state is saved now and then as a
checkpoint, so reopening replays only the records after it, through the same code that handled them live.
"""
