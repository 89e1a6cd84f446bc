"""Nasdaq X-stream, as the Dhaka Stock Exchange runs it."""
