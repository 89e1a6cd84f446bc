"""The life of a negotiated trade: submitted, alleged to its counterparty, then confirmed or dropped (section 6.2)."""

from itertools import count

from member_sdk.sandbox._gateway import Field, Fields, Message, Session
from member_sdk.sandbox._trading import Refusal, TradingGateway
from member_sdk.sandbox.xstream import _deal_messages as messages
from member_sdk.sandbox.xstream._deal_messages import Reason
from member_sdk.sandbox.xstream._deals import OUTSIDE_TRADER, Deal, Party, State, opposite, outsider
from member_sdk.sandbox.xstream._liberties import DEAL_BY_BOTH, NEW_REPORT_IDS
from member_sdk.sandbox.xstream._markets import BOARD, check_listed
from member_sdk.sandbox.xstream._members import Members
from member_sdk.sandbox.xstream._reports import XStreamReports
from member_sdk.sandbox.xstream._requests import INVESTOR, SIDES, read_parties

_CONTRA_TRADER = "37"


class _CodedRefusal(Refusal):
    def __init__(self, text: str, reason: Reason) -> None:
        super().__init__(text)
        self.reason = reason


class Negotiation:
    """A TradeReportID is not checked for uniqueness, so a report that arrives twice is two deals."""

    def __init__(self, gateway: TradingGateway[XStreamReports], members: Members) -> None:
        self.deals: dict[str, Deal] = {}
        """By ExecID."""
        self._gateway = gateway
        self._members = members
        self._reports = gateway.reports
        self._by_report_id: dict[str, tuple[Deal, Party]] = {}
        self._report_numbers = count(1)

    def on_report(self, session: Session, message: Message) -> None:
        report_type, sides = messages.read_form(message)
        try:
            messages.check_identifiers(message, sides)
            if report_type == messages.SUBMIT:
                self._submit(session, message, sides)
            else:
                self._reply(session, message, sides[0], accepts=report_type == messages.ACCEPT)
        except Refusal as refusal:
            reason = refusal.reason if isinstance(refusal, _CodedRefusal) else Reason.OTHER
            session.send("AR", messages.rejected(message, refusal, reason))

    def register(self, deal: Deal) -> None:
        deal.exec_id = self._reports.next_exec_id()
        self.deals[deal.exec_id] = deal
        for party in deal.initiator, deal.counterparty:
            party.report_id = self._next_report_id(deal)
            self._by_report_id[party.report_id] = deal, party

    def move(self, deal: Deal, state: State) -> None:
        """Put a deal in this state, with its effect on positions, and tell the parties."""
        exchange = self._gateway.exchange
        if state == "confirmed":
            buyer, seller = deal.buyer.member, deal.seller.member
            deal.trade = exchange.record_trade(
                deal.symbol, deal.price, deal.quantity, buyer=buyer, seller=seller
            ).number
        elif state == "busted" and deal.trade is not None:
            exchange.bust(deal.trade)
        deal.state = state
        vary, now = self._gateway.vary, self._gateway.now()
        if state == "confirmed" and vary.takes(DEAL_BY_BOTH):
            deal.executions = vary.choose(DEAL_BY_BOTH, ("before", "after"))
        renewed = not deal.is_new and vary.takes(NEW_REPORT_IDS)
        exec_id = self._reports.next_exec_id() if renewed and deal.trade is not None else deal.exec_id
        if deal.executions == "before":
            self._report_executions(deal)
        for party in (deal.initiator,) if deal.cross else (deal.initiator, deal.counterparty):
            if party.member:
                report_id = self._next_report_id(deal) if renewed else party.report_id
                self._tell(party, "AE", messages.report(deal, party, now, report_id=report_id, exec_id=exec_id))
        if deal.executions == "after":
            self._report_executions(deal)

    def time_out_all(self) -> None:
        for deal in self.deals.values():
            if deal.state == "alleged":
                self.move(deal, "timed_out")

    def _next_report_id(self, deal: Deal) -> str:
        return f"M{deal.day:%Y%m%d}{next(self._report_numbers):08d}"

    def _report_executions(self, deal: Deal) -> None:
        for party in deal.initiator, deal.counterparty:
            if party.member:
                exec_id = self._reports.next_exec_id()
                self._tell(party, "8", messages.execution(deal, party, self._gateway.now(), exec_id))

    def _tell(self, party: Party, msg_type: str, body: list[Field]) -> None:
        self._members[party.member].session.send(msg_type, body)
        for copied in self._members.copied_on(party.member):
            copied.session.send(msg_type, [*body, (797, True)])

    def _submit(self, session: Session, message: Message, sides: list[Fields]) -> None:
        try:
            check_listed(message[55], message.get(762) or BOARD, self._gateway.exchange.books)
        except Refusal as refusal:
            raise _CodedRefusal(str(refusal), Reason.UNKNOWN_INSTRUMENT) from None
        price, quantity, cross = message.decimal(31), message.decimal(32), len(sides) == 2
        if price <= 0 or quantity <= 0:
            raise Refusal("LastPx(31) and LastQty(32) must be positive")
        if cross and SIDES[sides[0][54]] is SIDES[sides[1][54]]:
            raise Refusal("A cross needs a buying and a selling side")
        initiator = self._own_side(session, message, sides[0])
        counterparty = self._own_side(session, message, sides[1]) if cross else self._contra_side(initiator, sides[0])
        self._gateway.refuse_if_ordered()
        deal = Deal(
            symbol=message[55],
            price=price,
            quantity=quantity,
            day=self._gateway.exchange.day,
            initiator=initiator,
            counterparty=counterparty,
            cross=cross,
        )
        self.register(deal)
        if not cross:
            session.send("AR", messages.accepted(message, deal))
        self.move(deal, "confirmed" if cross else "alleged")

    def _reply(self, session: Session, message: Message, side: Fields, *, accepts: bool) -> None:
        """The terms in a reply are not verified: accepting the wrong report books the terms that were alleged."""
        if 572 not in message:
            raise Refusal("TradeReportRefID(572) must name the venue's report")
        deal, party = self._by_report_id.get(message[572], (None, None))
        if deal is None or party is None or party.firm != self._members[session.comp_id].firm:
            raise Refusal(f"Unknown trade report {message[572]}")
        if deal.state != "alleged":
            raise Refusal(f"The trade report is already {deal.state.replace('_', ' ')}")
        if accepts and party is deal.initiator:
            raise Refusal("Only the counterparty can accept a trade report")
        if accepts and 1 not in side:
            raise Refusal("Account(1) is required to confirm a trade report")
        self._gateway.refuse_if_ordered()
        party.member, party.own_report_id = session.comp_id, message[571]
        if accepts:
            _take_account(party, side)
        self.move(deal, "confirmed" if accepts else "withdrawn" if party is deal.initiator else "declined")

    def _own_side(self, session: Session, message: Message, side: Fields) -> Party:
        firm = self._members[session.comp_id].firm
        party = Party(member=session.comp_id, firm=firm, trader=message[50], side=side[54], own_report_id=message[571])
        _take_account(party, side)
        return party

    def _contra_side(self, initiator: Party, side: Fields) -> Party:
        trader = read_parties(side).get(_CONTRA_TRADER)
        if trader is None:
            raise _CodedRefusal("The parties must include the contra trader, PartyRole(452)=37", Reason.INVALID_PARTY)
        if trader == OUTSIDE_TRADER:
            return outsider(opposite(initiator.side))
        member = self._members.reach(trader, initiator.firm)
        if member is None:
            raise _CodedRefusal(f"Unknown contra trader {trader}", Reason.INVALID_PARTY)
        if (member.firm, trader) == (initiator.firm, initiator.trader):
            raise _CodedRefusal("A trader's deal with themselves must be reported as a cross", Reason.INVALID_PARTY)
        return Party(member=member.comp_id, firm=member.firm, trader=trader, side=opposite(initiator.side))


def _take_account(party: Party, side: Fields) -> None:
    party.account, party.account_type, party.investor = side[1], side.get(529), read_parties(side).get(INVESTOR)
