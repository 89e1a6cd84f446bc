"""The one FIX session engine: a state machine without I/O or clock, and the asyncio connection that drives it."""
