"""ISE OBOE: MiFID II reports of trades off the order book."""
