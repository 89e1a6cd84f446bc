"""Bytes to messages and back: framing, field types and repeating groups."""
