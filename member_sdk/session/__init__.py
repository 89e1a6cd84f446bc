"""The one FIX session engine: a state machine without I/O or clock, and the asyncio link that drives it."""
