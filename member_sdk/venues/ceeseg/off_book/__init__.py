"""OTC and block trades, and the requests that announce a cross."""
