"""Trade reports to OBOE."""

from collections import defaultdict
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

from member_sdk import InvalidRequest, JournalError, OboeReporter
from member_sdk.sandbox import OboeSandbox
from tests.simulation.calls import Intent
from tests.simulation.desk import Desk
from tests.simulation.network import TO_VENUE, value
from tests.simulation.verdict import Allowance, require

_TERMS = {"isin": "IE00BYTBXV33", "market": "XMSM", "counterparty": "635400TESTCONTRA0185", "capacity": "DEAL"}
_SMALL, _DEFERRED = 1_000, 900_000
_GATEWAY = "FIX_GATEWAY"


class _History(dict):
    """Stands in for the engine's book, and keeps every version of every trade with its tick."""

    def __init__(self, run):
        super().__init__()
        self.versions = []
        self._run = run

    def __setitem__(self, trade_id, trade):
        self.versions.append((self._run.log(f"the venue books {trade_id}"), self.get(trade_id), trade))
        super().__setitem__(trade_id, trade)


class OboeDesk(Desk):
    """A report or an amendment is known at the venue by its price. Each trade has one id for cancelling it."""

    client_type, report_type = OboeReporter, "AR"

    def __init__(self, run):
        super().__init__(run)
        self.venue = OboeSandbox(**run.sandbox_options)
        self._history = self.venue._gateway.engine.trades = _History(run)
        self._by_price = {}
        self._by_wire_id = {}
        self._resent, self._left_unknown = set(), set()
        self._told, self._versions_seen = {}, 0
        """For each trade, a tick by which the venue had sent every report of its latest version."""
        self._deferring = self.random.random() < 0.4

    def settings(self, timeout):
        return {"fix_version": self.random.choice(("4.2", "4.4"))}

    def business(self):
        steps = {self.report: 6, self.amend: 4, self.cancel: 1.5, self.call_again: 2, self.use_gui: 1.5}
        return steps | {self.publish: 1.5 * self._deferring, self.resolve: 1}

    def mishaps(self):
        return {self.reject_next: 2, self.halt: 2, self.fail_over: 3, self.leave_unknown: 2}

    def _mark(self, kind):
        number = self.number()
        price = Decimal(17) + Decimal(number) / 1000
        self._by_price[price] = id = f"{kind}-{number}"
        return id, price

    def report(self):
        id, price = self._mark("trade")
        quantity = _DEFERRED if self._deferring and self.random.random() < 0.6 else _SMALL
        terms = _TERMS | {"price": price, "quantity": quantity, "side": "buy"}
        terms["traded_at"] = self.run.clock().replace(microsecond=0) - timedelta(seconds=1)
        self.want(Intent(id, lambda client: client.report(**terms, reference=id, id=id), id))

    def _own_trade(self):
        ids = list(self.run.process.client.trades) if self.run.process.running else []
        ids = [id for id in ids if id in self.calls.intents]
        return self.random.choice(ids[-3:]) if ids else None

    def amend(self):
        if (target := self._own_trade()) is None:
            return self.report()
        id, price = self._mark("amend")
        return self.want(Intent(id, lambda client: client.trades[target].amend(price=price, id=id), target))

    def cancel(self):
        if (target := self._own_trade()) is None:
            return self.report()
        id = f"cancel-{target}"
        return self.want(Intent(id, lambda client: client.trades[target].cancel(id=id), target, is_cancel=True))

    def resolve(self):
        """Settle an earlier day's request by the venue's book, as its user would from the GUI."""
        process = self.run.process
        if process.running and process.client.connected:
            for id in process.client.unresolved[:1]:
                if id in self.run.overnight and len(self.calls.intents[id].calls) == 1:
                    process.spawn(self._resolve(process.client, id))

    async def _resolve(self, client, id):
        trade_id = next((trade.trade_id for trade in self._history.values() if trade.reference == id), None)
        self.run.log(f"resolve {id}")
        with suppress(JournalError, InvalidRequest):  # it stays unresolved, or is so no longer
            await client.resolve(id, accepted=id in self.effects(), trade_id=trade_id)

    def use_gui(self):
        entries = [trade for trade in self._history.values() if trade.member is None and not trade.cancelled]
        entries = [trade for trade in entries if trade.reported_on == self.run.date(self.run.day)]
        if not entries or self.random.random() < 0.3:
            self.venue.gui_report()
        elif self.random.random() < 0.7:
            self.venue.gui_amend(entries[-1].trade_id, quantity=_SMALL + self.number())
        else:
            self.venue.gui_cancel(entries[-1].trade_id)

    def publish(self):
        self.venue.publish_deferred()

    def reject_next(self):
        self.venue.reject_next(self.random.choice(("ack", "business", "session")))

    def halt(self):
        self.venue.halt()
        self.run.loop.call_later(self.run.pause(), self.venue.open)

    def fail_over(self):
        self.venue.fail_over(self.random.randint(0, 3), undetermined=self.random.random() < 0.2)

    def leave_unknown(self):
        self.venue.leave_next_unknown(booked=self.random.random() < 0.5)
        self.run.loop.call_later(self.run.pause(), self.venue.answer_unknown)

    def heal(self):
        self.venue.open()

    def observe(self):
        for _, _, trade in self._history.versions[self._versions_seen :]:
            self._told[trade.trade_id] = len(self.run.trace)
        self._versions_seen = len(self._history.versions)

    def on_write(self, direction, frame):
        if (wire_id := value(frame, 571)) is None:
            return
        if direction == TO_VENUE:
            self._by_wire_id[wire_id] = id = self._id_in(frame)
            if value(frame, 43):
                self._resent.add(id)
        elif int(value(frame, 939) or -1) not in (0, 1) and value(frame, 5177) == _GATEWAY:
            self._left_unknown.add(self._by_wire_id[wire_id])

    def _id_in(self, frame):
        if value(frame, 487) == "1":
            return f"cancel-{self._history[value(frame, 1003)].reference}"
        return self._by_price[Decimal(value(frame, 31))]

    def effects(self):
        effects = defaultdict(list)
        for tick, old, new in self._history.versions:
            if new.member is None:
                continue
            if old is None or new.amendments > old.amendments:
                effects[self._by_price[new.price]].append(tick)
            elif new.cancelled and not old.cancelled:
                effects[f"cancel-{new.reference}"].append(tick)
        return effects

    def check_acceptance(self, intent, client):
        trade = self._history.get(client.trades[intent.target].trade_id)
        require(trade and trade.reference == intent.target, "truthful endings", f"{intent.id} is {trade} at the venue")
        require(trade.cancelled or not intent.is_cancel, "truthful endings", f"{intent.id} left its trade standing")

    def state(self, client):
        return {"trades": {id: (trade.trade_id, *_ours(trade)) for id, trade in client.trades.items()}}

    def compare(self, client):
        allowances, in_doubt, effects = set(), set(), self.effects()
        for id in client.unresolved:
            if id in self.run.overnight:
                allowances.add(Allowance.UNKNOWN_OVERNIGHT)
            elif id in self._left_unknown:
                allowances.add(Allowance.STATUS_UNKNOWN)
            else:
                require(id in self._resent and id not in effects, "every call ends", f"{id} is still unresolved")
                allowances.add(Allowance.RESEND_REJECTED)
            if id in effects:
                in_doubt.add(self.calls.intents[id].target)
        ours = {trade.trade_id: trade for trade in client.trades.values()}
        require(len(ours) == len(client.trades), "books", "the client has a trade twice")
        require(ours.keys() <= self._history.keys(), "books", "the client has a trade that the venue has not")
        for trade_id, trade in self._history.items():
            mine = _ours(ours[trade_id]) if trade_id in ours else None
            if mine != _theirs(trade) and trade.reference not in in_doubt:
                what = f"{trade_id} is {mine} to the client, and {_theirs(trade)} to the venue"
                # An answer to a request is followed by its id. Only what the venue says unasked can be lost.
                require(trade.member is None or (mine and mine[:-1] == _theirs(trade)[:-1]), "books", what)
                allowances.add(self.excuse_overnight(client, self._told[trade_id], what))
        return allowances


def _ours(trade):
    return trade.price, trade.quantity, trade.status == "cancelled", trade.status == "deferred"


def _theirs(trade):
    return trade.price, trade.quantity, trade.cancelled, trade.awaits_publication
