"""Quotes on CEESEG, whose fills come as preliminary reports and are then made final, annulled or rolled back."""

from collections import defaultdict
from contextlib import suppress
from decimal import Decimal

from tests.simulation.calls import Intent
from tests.simulation.network import value
from tests.simulation.part import Part, Stake
from tests.simulation.tape import net, turnover
from tests.simulation.verdict import require

_BIDS, _OFFERS = (Decimal(44), Decimal("44.5")), (Decimal("45.5"), Decimal(46))


class Quotes(Part):
    """Both sides of a quote, and all entries of a mass quote, have the same size."""

    kinds = ("quote", "unquote")

    def __init__(self, desk):
        super().__init__(desk)
        self._written = {}
        """For each quote's QuoteID, its intent's id and the tick of its transmission."""
        self._placed = defaultdict(dict)
        """For each intent's id, the tick at which each of its transmissions reached the market, by QuoteID."""
        self._cancelled = {}
        """For each cancel's id, its instruments."""
        self._legs = set()
        # A quote can come and go between two looks at `venue.quotes`.
        book = self.venue._gateway.quotes
        self._place, book.place = book.place, self._on_place
        if self.random.random() < 0.4:
            self.venue.hold_quote_fills()

    def business(self):
        ours = {self.quote: 7, self.mass_quote: 3, self.cancel_quotes: 2, self.ask_for_quote_status: 0.5}
        theirs = {self.fill_quote: 8, self.add_small_orders: 1.5, self.settle_quote_fills: 2.5}
        return ours | theirs | {self.desk.disconnect_market: 1.5}

    def _prices(self, size):
        bid, offer = self.random.choice(_BIDS), self.random.choice(_OFFERS)
        offer += self.random.random() < 0.1 and 3  # too wide a spread, which the venue refuses
        return {"bid": bid, "bid_size": size, "offer": offer, "offer_size": size}

    def quote(self):
        id, size = self.desk.mark("quote")
        isin, prices = self.desk.instrument(), self._prices(size)
        self.desk.want(Intent(id, lambda client: client.quotes.send(isin, **prices, id=id), id))

    def mass_quote(self):
        id, size = self.desk.mark("quote")
        entries = [{"isin": isin, **self._prices(size)} for isin in self.desk.instruments]
        entries[0]["offer"] = min(entries[0]["offer"], _OFFERS[-1])  # so that it takes effect if it is accepted
        self.desk.want(Intent(id, lambda client: client.quotes.send_many(entries, id=id), id))

    def cancel_quotes(self):
        id = f"unquote-{self.desk.number()}"
        isins = self._cancelled[id] = self.random.choice(([self.desk.instrument()], self.desk.instruments))
        self.desk.want(Intent(id, lambda client: client.quotes.cancel(*isins, id=id), id, is_cancel=True))

    def ask_for_quote_status(self):
        isin = self.desk.instrument()
        self.desk.attempt(lambda client: client.quotes.status(isin))

    def fill_quote(self):
        quotes = self.venue.quotes
        sides = [(each, "bid", each.bid_size) for each in quotes] + [
            (each, "offer", each.offer_size) for each in quotes
        ]
        if not (sides := [side for side in sides if side[-1]]):
            return self.quote()
        quote, side, left = self.random.choice(sides)
        return self.venue.fill_quote(quote.instrument, side, min(left, self.random.choice((5, 10, 30, left))))

    def add_small_orders(self):
        """Whatever meets both at once gets one fill, which is two trades."""
        side, price = self.random.choice((("sell", _BIDS[-1]), ("buy", _OFFERS[0])))
        isin = self.desk.instrument()
        for quantity in (7, 11):
            self.venue.add_liquidity(isin, side, quantity, price)

    def settle_quote_fills(self):
        venue = self.venue
        with suppress(ValueError):  # none is held
            self.random.choice((venue.confirm_quote_fills, venue.annul_quote_fills, venue.roll_back_quote_fills))()
        if self.random.random() < 0.7:
            venue.hold_quote_fills()

    def on_send(self, msg_type, frame):
        if msg_type in ("S", "i"):
            require(not value(frame, 43), "no stale orders", f"a quote was resent: {frame}")
            self._written[value(frame, 117)] = self.desk.sent(value(frame, 134), frame), len(self.run.trace)

    def _on_place(self, quote):
        id, _ = self._written[quote_id := quote.record().quote_id]
        self._placed[id][quote_id] = len(self.run.trace)
        self._legs.update(quote.legs)
        self._place(quote)

    def effects(self):
        """No quote outlives its day. If its answer was lost with that day, it is truthful to say that there is none."""
        effects = {}
        for id, placed in self._placed.items():
            ticks = list(placed.values())
            kept = [tick for tick in ticks if not self.run.may_be_lost(tick + 1)]
            if kept or (kept := ticks[-1:] if self.run.calls.intents[id].was_accepted else None):
                effects[id] = kept
        return effects

    def stakes(self):
        return [
            Stake(id, quote.instrument, direction, left, sent)
            for quote in self.venue.quotes
            for id, sent in [self._written[quote.quote_id]]
            for direction, left in ((1, quote.bid_size), (-1, quote.offer_size))
            if left
        ]

    def check_acceptance(self, intent):
        for stake in self.stakes() if intent.is_cancel else ():
            is_covered = stake.instrument in self._cancelled[intent.id] and stake.sent < intent.calls[0]
            require(not is_covered, "truthful endings", f"{intent.id} left {stake.id} on the market")

    def state(self, client):
        return {"quotes": {quote.isin: _ours(quote) for quote in client.quotes.active}}

    def compare(self, client, fills):
        ours = self.state(client)["quotes"]
        theirs = {
            quote.instrument: (
                self._written[quote.quote_id][0],
                quote.bid,
                quote.bid_size,
                quote.offer,
                quote.offer_size,
            )
            for quote in self.venue.quotes
        }
        require(ours == theirs, "books", f"the quotes are {ours} to the client, and {theirs} to the venue")
        # QuoteID is optional in a fill, so the client cannot always name the quote.
        booked, made, allowances = defaultdict(list), defaultdict(list), set()
        for id in [id for id in fills if id.startswith(("quote-", "venue:"))]:
            for fill in fills.pop(id):
                booked[fill.instrument, str(fill.side)].append(fill)
        for side in self.desk.tape:
            if side.order in self._legs:
                made[side.order.instrument, str(side.order.side)].append(side)
        for key in sorted(booked.keys() | made.keys()):
            if not _agree(booked[key], made[key]):
                what = f"its quotes have the fills {booked[key]}, and the venue made {_summary(made[key])}"
                allowances |= self.desk.excuse_fills(client, made[key], net(booked[key]), what)
        return allowances


def _ours(quote):
    return quote.id, quote.bid, quote.bid_left, quote.offer, quote.offer_left


def _agree(fills, sides):
    if net(fills) != sum(side.standing for side in sides):
        return False
    if any(side.corrected for side in sides):
        return {side.price for side in sides if side.standing} <= {fill.price for fill in fills}
    return turnover(fills) == sum(side.price * side.standing for side in sides)


def _summary(sides):
    return [f"{side.quantity} at {side.price}{', undone' * side.busted}" for side in sides]
