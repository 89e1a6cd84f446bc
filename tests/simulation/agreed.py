"""Trades that are agreed outside the book: one party reports, and the other accepts."""

from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal

from tests.simulation.calls import Intent
from tests.simulation.network import value
from tests.simulation.part import Part, Stake
from tests.simulation.tape import net
from tests.simulation.verdict import Allowance, require

_PRICE, _BLOCK_PRICE = 45, 1000


@dataclass
class Deal:
    """A trade as the venue has it."""

    key: str
    """The venue's id."""
    id: str
    """Its mark's."""
    instrument: str
    direction: int
    quantity: Decimal
    history: dict = field(default_factory=dict)
    """The tick at which it reached each status, in the client's words."""

    @property
    def is_ours(self):
        return self.id.startswith("report")

    @property
    def status(self):
        return next(reversed(self.history))


class AgreedTrades(Part):
    """Each trade has one id for accepting it, and one for undoing it: to reverse, decline or withdraw."""

    kinds = ("report", "accept", "undo")
    undone = ()
    """The statuses in which a call to undo a trade may leave it."""

    def __init__(self, desk):
        super().__init__(desk)
        self.deals = {}
        self._ended_by_venue = set()

    # What differs between the venues.

    def trades(self, client):
        raise NotImplementedError

    def records(self):
        """For each trade at the venue: its id there, its instrument, whether we buy, its quantity and its status."""
        raise NotImplementedError

    # The steps.

    def business(self):
        ours = {self.report_trade: 6, self.accept_trade: 4, self.undo_trade: 3}
        return ours | {self.allege_trade: 4, self.accept_as_counterparty: 5, self.undo_as_venue: 2.5}

    def report_trade(self):
        id, quantity = self.desk.mark("report")
        side, instrument, terms = self.desk.side(), self.desk.instrument(), self._terms()
        call = lambda client: getattr(self._api(client), side)(instrument, quantity, **terms, id=id)  # noqa: E731
        self.desk.want(Intent(id, call, id))

    def allege_trade(self):
        _, quantity = self.desk.mark("allegation")
        self._allege(self.desk.instrument(), self.desk.side(), quantity)

    def _known(self):
        return list(self.trades(self.client).values())[-3:] if self.client else []

    def _answer(self, kind, trade, verb):
        mark, target = self.desk.marked(trade.quantity), trade.id
        id = f"{kind}-{mark}"
        call = lambda client: getattr(self.trades(client)[target], verb)(id=id)  # noqa: E731
        self.desk.want(Intent(id, call, mark, is_cancel=kind == "undo"))

    def accept_trade(self):
        alleged = [trade for trade in self._known() if trade.id.startswith("venue:") and trade.status == "alleged"]
        return self._answer("accept", self.random.choice(alleged), "accept") if alleged else self.allege_trade()

    def undo_trade(self):
        known = self._known()
        return self._answer("undo", self.random.choice(known), self.undo_verb) if known else self.report_trade()

    def _today(self, *statuses):
        began = self.run.nights[-1] if self.run.nights else 0
        return [deal for deal in self.deals.values() if deal.status in statuses and deal.history["alleged"] > began]

    def accept_as_counterparty(self):
        if waiting := [deal for deal in self._today("alleged") if deal.is_ours]:
            self.venue.accept_trade(self.random.choice(waiting).key)
        else:
            self.report_trade()

    def undo_as_venue(self):
        if deals := self._today("alleged", "confirmed"):
            self._ended_by_venue.add((deal := self.random.choice(deals)).key)
            self._undo(deal)

    # The verdict.

    def on_send(self, msg_type, frame):
        if msg_type == "AE" and value(frame, 487) == "0":
            self.desk.sent(value(frame, 32), frame)
        elif msg_type in ("AE", "AR") and value(frame, 43):
            # The kill switch's own request has no id but the one on the wire.
            self.desk.resent |= {self._reply_in(msg_type, frame), value(frame, 571)}

    def observe(self):
        for key, instrument, buys, quantity, status in self.records():
            if (deal := self.deals.get(key)) is None:
                deal = self.deals[key] = Deal(key, self.desk.marked(quantity), instrument, 1 if buys else -1, quantity)
                deal.history["alleged"] = len(self.run.trace)
            deal.history.setdefault(status, len(self.run.trace))

    def effects(self):
        effects = defaultdict(list)
        for deal in self.deals.values():
            tick = deal.history[deal.status]
            if deal.is_ours:
                effects[deal.id].append(deal.history["alleged"])
            elif "confirmed" in deal.history:
                effects[f"accept-{deal.id}"].append(deal.history["confirmed"])
            is_undone = deal.status == self.undone[0] and deal.key not in self._ended_by_venue
            if is_undone and not (deal.is_ours and self.desk.may_be_swept(tick)):
                effects[f"undo-{deal.id}"].append(tick)
        return effects

    def stakes(self):
        return [
            Stake(deal.id, deal.instrument, deal.direction, deal.quantity, deal.history["alleged"])
            for deal in self.deals.values()
            if deal.is_ours and deal.status == "alleged"
        ]

    def check_acceptance(self, intent):
        deal = next((deal for deal in self.deals.values() if deal.id == intent.target), None)
        require(deal, "truthful endings", f"{intent.id} was accepted, and the venue has no such trade")
        if intent.is_cancel:
            require(deal.status in self.undone, "truthful endings", f"{intent.id} left its trade {deal.status}")

    def state(self, client):
        return {"trades": {id: (trade.quantity, str(trade.status)) for id, trade in self.trades(client).items()}}

    def compare(self, client, fills):
        ours, allowances = {}, set()
        for trade in self.trades(client).values():
            mark = self.desk.marked(trade.quantity)
            require(ours.setdefault(mark, trade) is trade, "books", f"the client has {mark} twice")
        for deal in self.deals.values():
            trade = ours.pop(deal.id, None)
            status = trade and str(trade.status)
            if trade is not None:
                booked, wanted = fills.pop(trade.id, []), deal.quantity if status == "confirmed" else 0
                require(net(booked) == wanted, "books", f"{trade} has the fills {booked}")
                require((trade.side == "buy") == (deal.direction > 0), "books", f"{trade} is on the wrong side")
            if status != deal.status and not (deal.id in client.unresolved and "confirmed" not in deal.history):
                what = f"{deal.id} is {status} to the client, and {deal.status} to the venue"
                require(status in (None, "lapsed", *deal.history), "books", what)
                allowances.add(self.desk.excuse_overnight(client, self._last_report(deal), what))
        require(not ours, "books", f"the venue has none of {list(ours.values())}")
        return allowances

    def _last_report(self, deal):
        return max(tick for status, tick in deal.history.items() if status != "lapsed")


class OffBookTrades(AgreedTrades):
    """CEESEG's OTC and block trades."""

    undo_verb, undone = "reverse", ("reversed",)

    def trades(self, client):
        return client.off_book.trades

    def _api(self, client):
        return client.off_book

    def records(self):
        for each in self.venue.off_book_trades:
            status = "confirmed" if each.status == "accepted" else each.status
            yield each.match_id, each.instrument, bool(each.buyer), each.quantity, status

    def _terms(self):
        block = self.random.random() < 0.3
        return {"counterparty": self.venue.counterparty, "price": _BLOCK_PRICE if block else _PRICE, "block": block}

    def _allege(self, instrument, side, quantity):
        terms = self._terms()
        self.venue.allege_trade(instrument, side, quantity, terms["price"], block=terms["block"])

    def _undo(self, deal):
        self.venue.reverse_trade(deal.key)

    def _reply_in(self, msg_type, frame):
        if msg_type == "AR":
            return f"accept-{self.deals[value(frame, 880)].id}"
        return f"undo-{self.desk.marked(value(frame, 32))}"


class NegotiatedTrades(AgreedTrades):
    """X-stream's."""

    undo_verb, undone = "decline", ("declined",)

    def __init__(self, desk):
        super().__init__(desk)
        self._numbers = {}
        """By its intent's id, the sequence number of each report or acceptance that no gap fill has covered."""
        self._has_gap_filled = False

    def trades(self, client):
        return client.negotiated.trades

    def _api(self, client):
        return client.negotiated

    def records(self):
        for each in self.venue.negotiated_trades:
            if each.state == "timed_out":
                self._ended_by_venue.add(each.exec_id)
            status = {"withdrawn": "declined", "timed_out": "declined", "busted": "cancelled"}.get(each.state)
            yield each.exec_id, each.symbol, each.buyer != "OUTSIDE", each.quantity, status or each.state

    def _terms(self):
        return {"counterparty": "OUTSIDER", "price": _PRICE}

    def _allege(self, instrument, side, quantity):
        self.venue.allege(instrument, side, quantity, _PRICE)

    def _undo(self, deal):
        before = (self.venue.decline_trade, self.venue.time_out_trade)
        (self.venue.bust if deal.status == "confirmed" else self.random.choice(before))(deal.key)

    def _reply_in(self, msg_type, frame):
        return f"{'accept' if value(frame, 856) == '2' else 'undo'}-{self.desk.marked(value(frame, 32))}"

    def on_send(self, msg_type, frame):
        super().on_send(msg_type, frame)
        number = int(value(frame, 34))
        if msg_type == "AE" and value(frame, 856) in ("0", "2"):
            id = self.desk.marked(value(frame, 32)) if value(frame, 856) == "0" else self._reply_in(msg_type, frame)
            self._numbers[id] = number
        elif msg_type == "4":
            skipped, self._has_gap_filled = range(number, int(value(frame, 36))), True
            self._numbers = {id: each for id, each in self._numbers.items() if each not in skipped}

    def excuse_unresolved(self, id):
        """The client may also have died between the journal and the socket, so that the line never saw it."""
        is_lost = self._has_gap_filled and id not in self._numbers and id not in self.effects()
        if is_lost and not id.startswith("undo") and id not in self.run.overnight:
            return Allowance.CANNOT_ASK
        return super().excuse_unresolved(id)
