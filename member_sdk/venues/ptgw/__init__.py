"""Borsa Italiana's post trade gateway."""
