"""A client's side of a shared session: its link to the owner, and its copy of the journal."""
