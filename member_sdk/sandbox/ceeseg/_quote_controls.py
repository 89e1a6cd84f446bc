"""The CEESEG sandbox's controls for quotes."""

from member_sdk.sandbox._trading import Number, positive
from member_sdk.sandbox.ceeseg._controls import Controls, optional
from member_sdk.sandbox.ceeseg._members import check_one_of
from member_sdk.sandbox.ceeseg._quote_book import QuoteRecord

_REQUESTED_SIDES = {"buy": "1", "sell": "2", "both": "B"}


class QuoteControls(Controls):
    @property
    def quotes(self) -> list[QuoteRecord]:
        """The quotes that are on the market.

        The venue deletes a member's quotes without a report when the member disconnects or the market goes down. It
        answers a new quote first as pending, and then as accepted or refused. If it refuses, the previous quote stays.

        Tradable and matching quotes are in the book, and a price without turnover is not. In a warrant, a price without
        turnover sets the last price to its bid, and an order that would match it sends its owner a quote request.
        """
        return [quote.record() for quote in self._gateway.quotes]

    def fill_quote(self, isin: str, side: str, quantity: Number | None = None, *, member: str | None = None) -> None:
        """Make someone trade against the "bid" or the "offer" of a quote. By default the rest of that side fills.

        The member gets the preliminary fill, the final one, and then a QuoteStatusReport with the sizes that are left.
        """
        check_one_of("side", side, ("bid", "offer"))
        quote = self._gateway.quotes.of(self._member(member).name, isin)
        if quote is None or quote.indicative or not (leg := quote.bid if side == "bid" else quote.offer).live:
            raise ValueError(f"{self._member(member).name} has no tradable {side} in {isin}")
        self._gateway.fill(leg, optional("quantity", quantity), None)

    def hold_quote_fills(self) -> None:
        """Keep quote fills preliminary, and out of trade capture, until they are confirmed, annulled or rolled back."""
        self._gateway.quote_fills.hold()

    def confirm_quote_fills(self) -> None:
        """Send the final reports of the held fills, and stop holding fills."""
        self._gateway.quote_fills.confirm()

    def annul_quote_fills(self) -> None:
        """Annul the held fills with ExecRestatementReason 7, stop holding fills, and reset the market."""
        self._gateway.quote_fills.reallocate(roll_back=False)

    def roll_back_quote_fills(self) -> None:
        """Undo the held fills as trade cancels with a negative quantity, stop holding fills, and reset the market."""
        self._gateway.quote_fills.reallocate(roll_back=True)

    def request_quote(self, isin: str, quantity: Number, side: str = "both") -> str:
        """Send the market makers a quote request from someone who wants to "buy", "sell" or "both". Returns its id."""
        check_one_of("side", side, tuple(_REQUESTED_SIDES))
        requests, size = self._gateway.quote_requests, positive("quantity", quantity)
        return requests.send(requests.market_makers(), self._tradable(isin), _REQUESTED_SIDES[side], size)
