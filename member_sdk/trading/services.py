"""The parts that both trading clients are made of."""

from __future__ import annotations

from collections.abc import Set
from functools import partial

from member_sdk.client.handles import Handles
from member_sdk.client.services import Services
from member_sdk.trading.accounts import Accounts
from member_sdk.trading.budget import Books
from member_sdk.trading.config import TradingConfig
from member_sdk.trading.detaching import Detaching
from member_sdk.trading.dialect import Dialect
from member_sdk.trading.entry import OrderEntry
from member_sdk.trading.feature import TradingFeature
from member_sdk.trading.halt import Halts
from member_sdk.trading.history import Histories
from member_sdk.trading.kill_switch import KillSwitch
from member_sdk.trading.marks import Marks
from member_sdk.trading.order import Order, OrderContext
from member_sdk.trading.orders import Orders
from member_sdk.trading.owners_limits import OwnersLimits
from member_sdk.trading.portfolio.ledger import Ledger
from member_sdk.trading.portfolio.valuation import Valuations
from member_sdk.trading.questions import Questions
from member_sdk.trading.reference import ReferenceData
from member_sdk.trading.reports import Reports
from member_sdk.trading.risk import Risk
from member_sdk.trading.state import OrderState
from member_sdk.trading.templates import MakeTerms, OrderTemplates


class TradingServices:
    def __init__(
        self, config: TradingConfig, services: Services, dialect: Dialect, data: ReferenceData, make_terms: MakeTerms,
        plain_options: Set[str],
    ) -> None:  # fmt: skip
        """`plain_options` are the options of an order that no rule ties to its quantity or price."""
        state, dispatch, session, requests = services.state, services.dispatch, services.session, services.requests
        self._requests, self.dialect = requests, dialect
        self.accounts, self.halts = Accounts(state.strategies), Halts(state)
        self.marks = Marks(data, services.environment, state, session, dispatch)
        self.orders = orders = Orders(state, dialect, self.accounts.new())
        self.fills = orders.fills
        self.ledger = Ledger(state, self.fills, session)
        self.valuations = Valuations(config, data, self.ledger, state, session)
        self.reports = Reports(state, orders, dialect)
        books = Books(self.accounts, self.fills, self.ledger, self.marks, self.valuations)
        self.risk = Risk(config, services, self.halts, books)
        self.kill_switch = KillSwitch(self.risk, services, dialect.risky_types)
        self.halt = session.at_owner(self.kill_switch.halt, urgent=True)
        self.resume = session.at_owner(self.kill_switch.resume, urgent=True)  # or a later halt could overtake it
        self.cancel_all = session.at_owner(self.kill_switch.cancel_all)
        self.detaching = Detaching(config, services, self.risk, self.kill_switch)
        OwnersLimits(config, services, self.risk)
        self.questions = Questions(orders, dialect, state.requests, requests, services.queries, session, dispatch)
        self.templates = OrderTemplates(dialect, make_terms, plain_options)
        histories = Histories(state, orders.steps, dialect)
        context = OrderContext(orders, dialect, self.questions, services.scopes, session, histories)
        self.show = Handles[OrderState, Order](partial(Order, context)).of
        self.entry = OrderEntry(
            state, orders, dialect, self.templates, self.questions, self.risk, requests, dispatch, services.environment,
            self.show,
        )  # fmt: skip
        self.register(self.entry)

    def register(self, feature: TradingFeature) -> None:
        self._requests.register(feature)
        self.kill_switch.features.append(feature)
