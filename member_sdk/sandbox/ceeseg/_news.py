"""News, and the cross requests that become news."""

from collections.abc import Iterable, Sequence
from itertools import count

from member_sdk.sandbox._gateway import Field, Message, Session, repeating
from member_sdk.sandbox._trading import Refusal
from member_sdk.sandbox.ceeseg._phases import Phases
from member_sdk.sandbox.ceeseg._requests import Form, check_current
from member_sdk.sandbox.ceeseg._terms import check_lot
from member_sdk.sandbox.ceeseg._venue import Venue

CATEGORIES = {"company": 0, "marketplace": 1, "financial_market": 2, "technical": 3, "other": 99}

_CROSS_REQUEST = Form((23, 28, 22, 48, 54, 27, 60, 100), (55,), {28: ("N",), 54: ("7",)})


class News:
    def __init__(self, venue: Venue, phases: Phases) -> None:
        self.handlers = {"6": self._cross_request}
        self._venue = venue
        self._phases = phases
        self._ids = count(1)

    def publish(
        self,
        headline: str,
        lines: Sequence[str],
        category: str,
        market: str,
        isins: Iterable[str] = (),
        to: Session | None = None,
    ) -> None:
        """Tell one session, or all that are connected."""
        body: list[Field] = [
            (148, headline),
            (42, self._venue.now()),
            (1473, CATEGORIES[category]),
            (1301, market),
            *repeating(146, [[(48, isin), (22, 4)] for isin in isins]),
            *repeating(33, [[(58, line)] for line in lines]),
        ]
        for session in [to] if to else self._venue.connected_sessions():
            session.send("B", body)

    def _cross_request(self, session: Session, message: Message) -> None:
        _CROSS_REQUEST.check(message)
        venue = self._venue
        try:
            venue.use_id(session, message, 23)
            instrument = venue.tradable(message[48], message[100])
            self._phases.check_open(instrument)
            check_current(message, venue.now())
            check_lot(instrument, message.decimal(27), "IOIQty(27)")
            venue.refuse_if_ordered()
        except Refusal as refusal:
            self._answer(session, message, "D", str(refusal))
            return
        self._answer(session, message, "A", None)
        quantity = f"{message.decimal(27):,.0f}".replace(",", ".")  # a thousand is 1.000 here
        text = f"Cross Request ({instrument.symbol or ''}-{instrument.isin}-{instrument.name}) quantity ({quantity})"
        self.publish("Cross Request", [text], "marketplace", instrument.market, [instrument.isin])

    def _answer(self, session: Session, request: Message, outcome: str, text: str | None) -> None:
        head: list[Field] = [(23, f"IOI{next(self._ids)}"), (28, outcome), (26, request[23])]
        copied = [(tag, request.get(tag)) for tag in (22, 48, 55, 54)]
        session.send("6", [*head, *copied, (58, text), (27, request[27]), (60, self._venue.now()), (30, request[100])])
