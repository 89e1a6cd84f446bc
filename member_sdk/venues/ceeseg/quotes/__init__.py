"""Two-sided quotes, their fills, and requests for them."""
