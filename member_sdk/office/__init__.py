"""The back office's work on a journal: histories, exports, archives and reconciliation. Only `cli` uses it."""
