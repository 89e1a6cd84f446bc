"""The names of tags and values: the standard's and the venues' own, and then whatever our models add.

tags.txt has every tag of FIX 4.0 to 5.0 SP2, and the later ones and the venues' own that our four venues use.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any, get_args

from member_sdk.fix.codes import Code
from member_sdk.fix.model import Block, Tag

# A tag and a colon, then its values. An underscore stands for a space.
_VALUES = """
22: 1=CUSIP 2=SEDOL 4=ISIN 5=RIC 8=exchange_symbol
35: 0=Heartbeat 1=TestRequest 2=ResendRequest 3=Reject 4=SequenceReset 5=Logout 6=IOI 8=ExecutionReport
    9=OrderCancelReject A=Logon AD=TradeCaptureReportRequest AE=TradeCaptureReport AF=OrderMassStatusRequest
    AG=QuoteRequestReject AI=QuoteStatusReport AP=PositionReport AQ=TradeCaptureReportRequestAck
    AR=TradeCaptureReportAck B=News BE=UserRequest BF=UserResponse BW=ApplicationMessageRequest
    BX=ApplicationMessageRequestAck D=NewOrderSingle F=OrderCancelRequest G=OrderCancelReplaceRequest
    H=OrderStatusRequest R=QuoteRequest S=Quote UAE=TradeCaptureReport UAR=TradeCaptureReportAck V=MarketDataRequest
    W=MarketDataSnapshotFullRefresh X=MarketDataIncrementalRefresh XTL=TickSizeList XTR=TickSizeRequest
    Y=MarketDataRequestReject Z=QuoteCancel a=QuoteStatusRequest b=MassQuoteAcknowledgement e=SecurityStatusRequest
    f=SecurityStatus h=TradingSessionStatus i=MassQuote j=BusinessMessageReject x=SecurityListRequest y=SecurityList
39: 0=new 1=partially_filled 2=filled 3=done_for_day 4=cancelled 5=replaced 6=pending_cancel 7=stopped 8=rejected
    9=suspended A=pending_new C=expired E=pending_replace
40: 1=market 2=limit 3=stop 4=stop_limit K=market_to_limit P=pegged
54: 1=buy 2=sell 5=sell_short 8=cross
59: 0=day 1=good_till_cancel 2=at_the_opening 3=immediate_or_cancel 4=fill_or_kill 5=good_till_crossing
    6=good_till_date 7=at_the_close
98: 0=none
102: 0=too_late 1=unknown_order 2=exchange_option 3=already_pending 6=duplicate_ClOrdID 99=other
103: 0=exchange_option 1=unknown_symbol 2=exchange_closed 3=exceeds_limit 4=too_late 5=unknown_order
    6=duplicate_order 11=unsupported_characteristic 13=incorrect_quantity 15=unknown_account 99=other
150: 0=new 1=partial_fill 2=fill 3=done_for_day 4=cancelled 5=replaced 6=pending_cancel 8=rejected 9=suspended
    A=pending_new C=expired D=restated E=pending_replace F=trade G=trade_correct H=trade_cancel I=order_status
    L=triggered
263: 0=snapshot 1=subscribe 2=unsubscribe
269: 0=bid 1=offer 2=trade 3=index_value 4=opening_price 5=closing_price 6=settlement_price 7=high 8=low 9=VWAP
    A=imbalance B=volume
340: 0=unknown 1=halted 2=open 3=closed 4=pre_open 5=pre_close
373: 0=invalid_tag_number 1=required_tag_missing 2=tag_not_defined_for_this_message 3=undefined_tag
    4=tag_without_a_value 5=value_out_of_range 6=incorrect_data_format 9=CompID_problem
    10=SendingTime_accuracy_problem 11=invalid_MsgType 13=tag_repeated 14=tag_out_of_order
    15=group_fields_out_of_order 16=incorrect_group_count 18=unsupported_application_version 99=other
380: 0=other 1=unknown_id 2=unknown_security 3=unsupported_message_type 4=application_not_available
    5=conditionally_required_field_missing 6=not_authorized 7=DeliverTo_firm_not_available
423: 1=percentage 2=per_unit 9=yield
434: 1=cancel 2=replace
447: C=market_participant D=proprietary G=MIC N=LEI P=short_code
452: 1=executing_firm 3=client 4=clearing_firm 5=investor 7=entering_firm 11=order_origination_trader
    12=executing_trader 17=contra_firm 24=customer_account 36=entering_trader 76=desk 122=investment_decision_maker
487: 0=new 1=cancel 2=replace 3=release 4=reverse
528: A=agency P=principal R=riskless_principal
569: 0=all_trades 1=matched_trades
585: 1=for_a_security 7=all_orders 8=for_a_party
750: 0=accepted 1=completed 2=rejected
856: 0=submit 1=alleged 2=accept 3=decline 4=addendum 6=cancel 7=trade_break
939: 0=accepted 1=rejected
1128: 6=FIX.4.4 7=FIX.5.0 8=FIX.5.0SP1 9=FIX.5.0SP2
1347: 0=retransmission 1=subscription 2=last_sequence_number
1390: 0=do_not_publish 1=publish 2=deferred_publication
1409: 0=active 1=password_changed 2=password_due_to_expire 3=new_password_refused 4=logout_complete
    5=invalid_username_or_password 6=account_locked 7=logons_not_allowed_now 8=password_expired
2376: 22=algorithm 23=firm 24=natural_person
"""
_SAME_VALUES = {"372": "35", "456": "22", "1137": "1128"}


def tag_name(tag: str) -> str | None:
    return _names()[0].get(tag)


def tag_named(name: str) -> str | None:
    return next((tag for tag, known in _names()[0].items() if known.casefold() == name.casefold()), None)


def types_named(name: str) -> set[str]:
    """The MsgTypes with this name. FIX 4.2 spells some differently."""
    values = _names()[1].items()
    return {value for (tag, value), known in values if tag == "35" and known.casefold() == name.casefold()}


def value_name(tag: str, value: str) -> str | None:
    return _names()[1].get((_SAME_VALUES.get(tag, tag), value))


@cache
def _names() -> tuple[dict[str, str], dict[tuple[str, str], str]]:
    tags: dict[str, str] = {}
    meanings: dict[tuple[str, str], set[str]] = defaultdict(set)
    for model in _models(Block):
        model.model_rebuild()
        if msg_type := getattr(model, "msg_type", None):
            meanings["35", msg_type] = meanings["35", msg_type] or {model.__name__}
        for name, field in model.model_fields.items():
            for tag in (str(item.number) for item in field.metadata if isinstance(item, Tag)):
                tags.setdefault(tag, name.title().replace("_", ""))
                for code in _codes(field.annotation):
                    meanings[tag, code.wire].add(code.name.lower())
    # A log does not say which venue it is from, so where they differ it gets every meaning.
    values = {key: " or ".join(sorted(names)) for key, names in meanings.items()}
    for word in _VALUES.split():
        if word.endswith(":"):
            tag = word[:-1]
        else:
            value, name = word.split("=")
            values[tag, value] = name
    tags |= dict(word.split("=") for word in files(__package__).joinpath("tags.txt").read_text("ascii").split())
    return tags, {key: name.replace("_", " ") for key, name in values.items()}


def _models(base: type[Block]) -> Iterator[type[Block]]:
    for model in base.__subclasses__():
        if model.__module__.startswith("member_sdk."):
            yield model
            yield from _models(model)


def _codes(annotation: Any) -> Iterator[Code]:
    if isinstance(annotation, type) and issubclass(annotation, Code):
        yield from annotation
    for argument in get_args(annotation):
        yield from _codes(argument)
