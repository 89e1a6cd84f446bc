"""For scripts, notebooks and spreadsheets."""
