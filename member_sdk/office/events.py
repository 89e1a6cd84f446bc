"""What a message about an order, a quote or a trade does, by the fields that FIX gives every venue."""

from __future__ import annotations

from member_sdk.client.back_office import Fields

STATUS_REQUEST = "status_request"

_EXEC_TYPE, _RESPONSE_TO, _TRANSACTION, _REPORT_TYPE, _REPORT_STATUS = "150", "434", "487", "856", "939"

_SENT = {
    "D": "place", "G": "replace", "F": "cancel", "H": STATUS_REQUEST, "S": "quote", "i": "mass_quote",
    "Z": "cancel_quote", "a": STATUS_REQUEST, "R": "quote_request",
}  # fmt: skip
_SENT_REPORTS = {"1": "cancel_trade", "2": "amend_trade"}
_SENT_REPLIES = {"2": "accept_trade", "3": "decline_trade", "6": "cancel_trade"}
_RECEIVED = {"3": "rejected", "j": "rejected", "AI": "quote_status", "b": "quote_status", "AG": "rejected"}
_EXECUTIONS = {
    "0": "new", "1": "trade", "2": "trade", "3": "done_for_day", "4": "cancelled", "5": "replaced",
    "6": "pending_cancel", "8": "rejected", "9": "suspended", "A": "pending_new", "C": "expired", "D": "restated",
    "E": "pending_replace", "F": "trade", "G": "trade_correct", "H": "trade_cancel", "I": "status", "L": "triggered",
}  # fmt: skip
_TRADE_REPORTS = (
    (_EXEC_TYPE, {"G": "trade_correct", "H": "trade_cancel"}),
    (_REPORT_TYPE, {"1": "alleged", "3": "declined", "6": "trade_cancel", "7": "trade_cancel"}),
    (_TRANSACTION, {"1": "trade_cancel"}),
    (_REPORT_TYPE, {"2": "confirmed"}),
    (_TRANSACTION, {"2": "trade_update"}),
)


def sent(msg_type: str, fields: Fields) -> str:
    if msg_type.endswith(("AE", "AR")):
        by_type = _SENT_REPLIES.get(fields.get(_REPORT_TYPE, ""))
        return by_type or _SENT_REPORTS.get(fields.get(_TRANSACTION, ""), "report_trade")
    return _SENT.get(msg_type, "message")


def received(msg_type: str, fields: Fields) -> str:
    if msg_type == "8":
        return _EXECUTIONS.get(fields.get(_EXEC_TYPE, ""), "report")
    if msg_type == "9":
        return "replace_rejected" if fields.get(_RESPONSE_TO) == "2" else "cancel_rejected"
    if msg_type.endswith("AR"):
        is_refusal = fields.get(_REPORT_STATUS) == "1" or fields.get(_EXEC_TYPE) == "8"
        return "rejected" if is_refusal else "accepted" if fields.get(_REPORT_STATUS, "0") == "0" else "pending"
    if msg_type.endswith("AE"):
        return next((names[fields[tag]] for tag, names in _TRADE_REPORTS if fields.get(tag) in names), "trade_report")
    return _RECEIVED.get(msg_type, "message")
