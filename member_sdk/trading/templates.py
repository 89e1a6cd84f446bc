"""A new order or a replace, checked and encoded.

A strategy sends orders that differ mostly in quantity and price. So the rest of an order is checked and encoded once,
as an `OrderTemplate`, and each `NewOrder` fills in the blanks.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, lru_cache
from typing import Annotated, Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from member_sdk.fix.codes import Side
from member_sdk.fix.layout import BodyTemplate
from member_sdk.fix.model import Block
from member_sdk.fix.validation import validated
from member_sdk.fix.values import write_decimal
from member_sdk.trading.dialect import Dialect
from member_sdk.trading.messages import TimeInForce
from member_sdk.trading.state import OrderState

T = TypeVar("T")

_MOST_TEMPLATES = 16_384
_AMOUNTS, _EXPIRIES = frozenset({"price", "quantity"}), ("expire_date", "expire_time")
_PLAIN_NUMBERS = frozenset({Decimal, int, float, str})

MakeTerms = Callable[[Any, Side, Any, Any, Mapping[str, object], str | None], Block]
"""Given instrument, side, quantity, price, options and strategy, returns the terms or raises InvalidRequest."""


@dataclass(frozen=True, slots=True)
class OrderTemplate:
    terms: Block
    """Those of the first order on this template."""
    instrument: str
    side: Side
    market: str
    msg_type: str
    body: BodyTemplate
    has_limit: bool
    """Whether it cannot trade beyond its price."""
    has_stop: bool


@dataclass(slots=True, eq=False)
class NewOrder:
    template: OrderTemplate
    quantity: Decimal
    price: Decimal | None
    quantity_text: str
    price_text: str

    @property
    def terms(self) -> Block:
        return self.template.terms.with_fields(quantity=self.quantity, price=self.price)

    def __eq__(self, other: object) -> bool:
        return self.terms == (other.terms if isinstance(other, NewOrder) else other)

    def state(self, id: str) -> OrderState:
        template = self.template
        return OrderState(id, template.instrument, template.side, template.market, self.price, self.quantity, None, b"")


class OrderTemplates:
    def __init__(self, dialect: Dialect, make_terms: MakeTerms, routine: Set[str]) -> None:
        """`routine` names the options that no rule ties to quantity or price. Orders with others share no template."""
        self._dialect, self._make_terms, self._routine = dialect, make_terms, routine
        self._templates: dict[tuple[object, ...], OrderTemplate] = {}
        self._replacements: dict[tuple[object, ...], Block] = {}
        self._quantity, self._price = _checker(dialect.terms, "quantity"), _checker(dialect.terms, "price")
        for model in (dialect.terms, dialect.new_order, dialect.report):
            model.model_rebuild()  # pydantic takes milliseconds over it, which the first order should not wait for

    def new_order(
        self, instrument: object, side: Side, quantity: object, price: object, options: Mapping[str, Any],
        strategy: str | None = None,
    ) -> NewOrder:  # fmt: skip
        if type(instrument) is not str or (options and not self._all_routine(options)):
            return self.for_terms(self._make_terms(instrument, side, quantity, price, options, strategy))
        key = (instrument, side, price is None, tuple(options.items()) if options else None, strategy)
        template = self._templates.get(key)
        if template is not None and (amounts := self._amounts(quantity, price)):
            shares, limit, shares_text, limit_text = amounts
            return NewOrder(template, shares, limit, shares_text, limit_text)
        order = self.for_terms(self._make_terms(instrument, side, quantity, price, options, strategy))
        _keep(self._templates, key, order.template)
        return order

    def replacement(self, order: OrderState, changes: Mapping[str, object]) -> Any:
        """The order's whole new terms, for a replace is never a delta.

        Most change only the price or the quantity. Then an earlier replace of a like order has the other terms.
        """
        likeness = self._dialect.likeness(order) if order.own and changes.keys() <= _AMOUNTS else None
        if likeness is None:
            return self._merged(order, changes)
        quantity, price = changes.get("quantity", order.quantity), changes.get("price", order.price)
        key = likeness, order.instrument, order.side, order.price is None, price is None, "price" in changes
        earlier = self._replacements.get(key)
        if earlier is not None and (amounts := self._amounts(quantity, price)):
            return earlier.with_fields(quantity=amounts[0], price=amounts[1])
        terms = self._merged(order, changes)
        if all(getattr(terms, name) is None for name in self._dialect.tied_to_amounts):
            _keep(self._replacements, key, terms)
        return terms

    def _merged(self, order: OrderState, changes: Mapping[str, object]) -> Block:
        terms = self._dialect.current_terms(order) | {"price": order.price, "quantity": order.quantity}
        if changes.keys() & {"time_in_force", *_EXPIRIES}:
            keeps_expiry = (
                not changes.keys() & set(_EXPIRIES) and str(changes["time_in_force"]).lower() == TimeInForce.GTD
            )
            terms = {name: value for name, value in terms.items() if keeps_expiry or name not in _EXPIRIES}
        return validated(self._dialect.terms, self._dialect.changed_terms(terms, changes))

    def _amounts(self, quantity: object, price: object) -> tuple[Decimal, Decimal | None, str, str] | None:
        """The two numbers and their wire texts. None if the whole model must judge them, and word the error."""
        if type(quantity) not in _PLAIN_NUMBERS or not (price is None or type(price) in _PLAIN_NUMBERS):
            return None
        try:
            shares, shares_text = self._quantity(str(quantity))
            limit, limit_text = (None, "") if price is None else self._price(str(price))
        except ValidationError:
            return None
        return shares, limit, shares_text, limit_text

    def forget(self) -> None:
        """The same arguments may no longer make the same terms."""
        self._templates.clear()

    def for_terms(self, terms: Any) -> NewOrder:
        model = self._dialect.new_order
        blanks = ("cl_ord_id", "time", "quantity", "" if terms.price is None else "price")
        market, body = self._dialect.market_for(terms), model.template(terms, blanks)
        kind = self._dialect.limit_price(terms) is not None, self._dialect.has_stop(terms)
        template = OrderTemplate(terms, terms.instrument, terms.side, market, model.msg_type, body, *kind)
        amounts = write_decimal(terms.quantity), "" if terms.price is None else write_decimal(terms.price)
        return NewOrder(template, terms.quantity, terms.price, *amounts)

    def _all_routine(self, options: Mapping[str, object]) -> bool:
        return options.keys() <= self._routine and all(isinstance(value, str) for value in options.values())


def _keep(known: dict[tuple[object, ...], T], key: tuple[object, ...], value: T) -> None:
    if len(known) >= _MOST_TEMPLATES:
        known.clear()
    known[key] = value


@cache
def _checker(model: type[Block], name: str) -> Callable[[str], tuple[Decimal, str]]:
    """Applies one field's own rules, and gives the number with its wire text."""
    field = model.model_fields[name]
    kind: Any = Annotated[(field.annotation, *field.metadata)]
    validate = TypeAdapter(kind).validate_python
    return lru_cache(maxsize=4096)(lambda text: (number := validate(text), write_decimal(number)))
