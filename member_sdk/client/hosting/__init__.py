"""The owner's side of a shared session."""
