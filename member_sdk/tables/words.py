"""What people write in a cell for a side, and for yes and no. Each key is in lower case."""

SIDES = {
    **dict.fromkeys(("buy", "b", "bot", "bought", "kauf"), "buy"),
    **dict.fromkeys(("sell", "s", "sld", "sold", "verkauf"), "sell"),
}
FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "1", "1.0", "wahr", "ja"), True),
    **dict.fromkeys(("false", "no", "n", "0", "0.0", "falsch", "nein"), False),
}
