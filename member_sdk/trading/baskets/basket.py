"""`trader.basket()`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from member_sdk.client.request import check_id
from member_sdk.client.scope import Scope
from member_sdk.client.services import Services
from member_sdk.display import MOST_ROWS, Results, listing, note
from member_sdk.errors import InvalidRequest
from member_sdk.fix.codes import Side
from member_sdk.tables import ReadOptions, TableError
from member_sdk.trading.baskets.columns import basket_columns
from member_sdk.trading.baskets.planning import Reading
from member_sdk.trading.baskets.plans import Plan, Plans
from member_sdk.trading.baskets.result import BasketResult
from member_sdk.trading.baskets.row import BasketRow, dump_row
from member_sdk.trading.baskets.sending import Sending
from member_sdk.trading.services import TradingServices


class Basket:
    """Orders for many instruments, each checked and none sent until `send()`."""

    def __init__(
        self, baskets: Baskets, scope: Scope, id: str, rows: Sequence[BasketRow], warnings: Sequence[str]
    ) -> None:
        self._baskets, self._scope = baskets, scope
        self._id, self._rows, self._warnings = id, Results(rows), tuple(warnings)

    @property
    def id(self) -> str:
        return self._id

    @property
    def rows(self) -> Results[BasketRow]:
        """The plan. If this id has been sent before, it is the plan that was made then."""
        return self._rows

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was passed over in the table, such as a column that means nothing here, or a row of totals."""
        return self._warnings

    async def send(self, *, progress: Callable[[int, int], object] | None = None) -> BasketResult:
        """Place the orders, as fast as the rate limits allow. Returns once each is acknowledged or has failed.

        The first call checks the plan again, and raises InvalidRequest with nothing sent if it no longer holds. A later
        call, even from a restarted program, sends only the orders that the venue does not have.

        `progress` is called with the orders done and in all. The blocking form shows them, unless you pass your own
        function or None.
        """
        if not (progress is None or callable(progress)):
            raise InvalidRequest(f"progress: must be a function or None, not {type(progress).__name__}")
        plan = await self._baskets.begin(self._scope, self._id, self._rows)
        self._rows = Results(plan.rows)
        return BasketResult(self._id, plan.rows, await self._baskets.sending(self._scope, plan, progress).run())

    def __repr__(self) -> str:
        return f"<Basket {self._id!r}: {self._summary()}>"

    def _repr_html_(self) -> str:
        shown = f", the first {MOST_ROWS} shown" if len(self._rows) > MOST_ROWS else ""
        plan = listing(f"Basket {self._id}: {self._summary()}{shown}", self._rows[:MOST_ROWS])
        return plan + "".join(map(note, self._warnings[:MOST_ROWS]))

    def _summary(self) -> str:
        sides = [row.side for row in self._rows]
        counts = {"to buy": sides.count(Side.BUY), "to sell": sides.count(Side.SELL), "on target": sides.count(None)}
        return ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)


class Baskets:
    """Makes a client's baskets."""

    def __init__(self, services: Services, trading: TradingServices) -> None:
        self._services, self._trading = services, trading
        self._plans = Plans(services, trading.entry, trading.orders)
        self._begin = services.session.at_owner(self._plans.begin)
        self.sending = partial(Sending, services, trading)

    def make(self, scope: Scope, source: object, id: str, options: ReadOptions) -> Basket:
        self._services.state.require_journal()
        plans, dialect, config = self._plans, self._trading.dialect, self._services.config
        first = plans.find(scope.name, id := check_id(id))
        if source is None:
            if first is None:
                raise InvalidRequest(f"rows: are needed, for no basket has been sent as {id!r}")
            return Basket(self, scope, id, first.rows, ())
        columns = basket_columns(dialect.identifier, dialect.options, getattr(config, "currency", None))
        reading = Reading(source, columns, options, self._trading.marks.data, id)
        rows = plans.complete(scope.name, reading.rows) if first is None else first.rows
        if faults := reading.faults + ([] if first else plans.faults(scope.name, rows)):
            raise TableError(*sorted(faults, key=lambda fault: fault.row or 0))
        if first is not None:
            first.require_same(id, reading.rows)
        return Basket(self, scope, id, rows, reading.warnings)

    async def begin(self, scope: Scope, id: str, rows: Sequence[BasketRow]) -> Plan:
        """The plan that the journal has under `id`, which is made of `rows` unless another came first."""
        await self._begin(scope.name, id, [*map(dump_row, rows)])
        plan = self._plans.find(scope.name, id)
        assert plan is not None
        plan.require_same(id, rows)
        return plan
