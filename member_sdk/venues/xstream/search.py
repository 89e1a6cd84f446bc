"""Finding any of the firm's orders by its OrderID."""

from __future__ import annotations

from member_sdk.client.queries import Queries, Query
from member_sdk.client.request import Composed, rejected
from member_sdk.errors import OutcomeUnknown
from member_sdk.fix.codes import Side
from member_sdk.trading.messages import unpadded
from member_sdk.trading.reports import StatusReplied
from member_sdk.trading.state import OrderState
from member_sdk.venues.xstream.messages import OrderStatusRequest, Search


async def find_order(queries: Queries, search: Search) -> OrderState:
    def compose(wire_id: str) -> Composed:
        return OrderStatusRequest.compose(search, request_id=wire_id, side=Side.BUY)  # required, and not read

    id = search.order_id
    query = queries.ask(
        Query(object(), "", f"the status of {id}", compose, {"order": "", "wire_id": "", "order_id": id})
    )
    problem = await queries.answer(query)
    reply: StatusReplied | None = query.reply
    if reply is None:
        raise OutcomeUnknown(f"the venue did not give its status: {problem}", id=id)
    if reply.order is None:
        reason = reply.details.reason
        raise rejected(id, reason and unpadded(reason), reply.details.text, reply.record.frame)
    return reply.order
