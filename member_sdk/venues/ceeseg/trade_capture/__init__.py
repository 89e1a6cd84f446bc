"""The venue's reports of the day's trades: the public tape, our own and the rest of the member's."""
