"""CEESEG FIX: Vienna and its partner markets."""
