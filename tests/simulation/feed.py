"""The trade feed from PTGW."""

from collections import Counter

from member_sdk import PtgwSubscriber
from member_sdk.sandbox import PtgwSandbox
from tests.simulation.desk import Desk
from tests.simulation.verdict import require


class PtgwDesk(Desk):
    client_type, report_type = PtgwSubscriber, "AE"

    def __init__(self, run):
        super().__init__(run)
        self.venue = PtgwSandbox(**run.sandbox_options, alternate=self.random.random() < 0.2)
        self._standing = []
        self._withhold = 0
        self._withheld = {}
        """For each partition whose latest reports were kept off the feed, their ids."""
        self._made = {}
        """For each report, the tick at which the feed carried it, or the report that shows its absence."""

    @staticmethod
    def stream(client):
        return client.trades(consumer="desk")

    def settings(self, timeout):
        return {"retry_pause": timeout / 10}  # as with the defaults, connecting has time for both gateways

    def business(self):
        return {self.trade: 7, self.idle: 3, self.correct: 1, self.cancel: 1}

    def mishaps(self):
        return {self.withhold: 8, self.fail_over: 2, self.interrupt_retransmission: 2}

    def _make(self, action, *arguments, **terms):
        deliver, self._withhold = not self._withhold, max(self._withhold - 1, 0)
        tick = self.run.log("a report is made" if deliver else "a report is made, and withheld")
        report = action(*arguments, **terms, deliver=deliver)
        made = self.venue.trades[len(self._made) :]
        self._made |= {each.report_id: tick for each in made}
        if deliver:
            self._made |= dict.fromkeys(self._withheld.pop(report.partition, ()), tick)
        else:
            self._withheld.setdefault(report.partition, []).extend(each.report_id for each in made)
        return report

    def trade(self):
        random = self.random
        partition, side = random.choice("112"), random.choice(("buy", "buy", "sell", "sell", "both"))
        self._standing.append(self._make(self.venue.trade, partition=partition, side=side))

    def idle(self):
        pass

    def correct(self):
        if self._standing:
            report = self.random.choice(self._standing)
            self._make(self.venue.correct_trade, report, quantity=self.number())

    def cancel(self):
        if self._standing:
            report = self._standing.pop(self.random.randrange(len(self._standing)))
            self._make(self.venue.cancel_trade, report)

    def withhold(self):
        self._withhold = self.random.randint(1, 3)

    def interrupt_retransmission(self):
        self.withhold()
        self.venue.interrupt_retransmission(self.random.randint(0, 2))

    async def fail_over(self):
        await self.run.faults.gateway_is_up()
        await self.venue.fail_over()

    def end_day(self):
        self._standing, self._withheld = [], {}

    def heal(self):
        """Nothing can show that a partition's last report was withheld, until its next report or the next logon."""
        if self._withheld and self.random.random() < 0.5:
            self.venue.drop_line()
        else:
            self._withhold = 0
            for partition in sorted(self._withheld):
                self._make(self.venue.trade, partition=partition)

    def items(self, client):
        return client._history.reports.all()

    def state(self, client):
        return {}

    def compare(self, client):
        ours, theirs = Counter(map(_terms, self.items(client))), list(map(_terms, self.venue.trades))
        extra = ours - Counter(theirs)
        require(not extra, "books", f"the client has {list(extra)} once too often")
        return {
            self.excuse_overnight(client, self._made[terms[0]], f"the client lacks {terms}", stored=False)
            for terms in theirs
            if terms not in ours
        }


def _terms(report):
    names = (report.report_id, report.trade_id, str(report.kind), report.ref_report_id)
    return *names, str(report.side), report.price, report.quantity
