"""What the X-stream specification leaves to the gateway."""

from decimal import Decimal

from member_sdk.sandbox._gateway.liberties import (
    ENVELOPE,
    PADDED_LENGTH,
    SETBACK,
    TRAIT,
    Draft,
    Liberty,
    Night,
    Omit,
    OmitEither,
    PadDecimals,
    PadIntegers,
    Precision,
    Put,
    Skip,
)

# 4.3.6 and appendix C: a status request can fail for other reasons than an unknown order.
FAILED_STATUS = Liberty("fails status requests", rates=SETBACK)
# The specification has no throttle. Its way to turn a request away unread is 380=4 (4.2.1, appendix C).
BUSY = Liberty("turns requests away", rates=SETBACK)
# 5.2: the OrderID may change on amendment, so it may also stay.
SAME_ORDER_ID = Liberty("keeps the OrderID on amendment")
# Table 6 lets an ExecutionReport reject F and G.
REFUSAL_BY_EXECUTION_REPORT = Liberty("refuses changes by ExecutionReport")
# Section 6 and table 23: TradeCaptureReports relay regular trades (828=0) and their cancellation too.
FILL_BY_BOTH = Liberty("reports fills by both message types")
BUST_BY_CAPTURE = Liberty("reports busts by TradeCaptureReport")
# Table 18 and appendix C: an ExecutionReport's MatchType may be that of a trade report.
DEAL_BY_BOTH = Liberty("reports negotiated trades by both message types")
# 6.2.2 keeps the venue's TradeReportID for life. Figure 6 renews it at each step, and the ExecID on confirmation.
NEW_REPORT_IDS = Liberty("renews TradeReportIDs", rates=TRAIT)

_PARTIES = (453, 448, 447, 452)
_INTEGERS = frozenset(
    {7, 16, 34, 36, 45, 98, 102, 103, 108, 373, 380, 452, 453, 487, 552, 708, 751, 753, 828, 856, 939}
)
_DECIMALS = frozenset({6, 14, 31, 32, 38, 44, 110, 151, 236, 381, 1138})
_DESCRIPTION = "শেয়ার".encode().decode("latin-1")


def _own_order(report: Draft) -> bool:
    """Whether the member knows the order's terms from its own request."""
    return bool(report[11]) and not report[797] and report[40] != "Z"


def _status_of_ended_order(report: Draft) -> bool:
    return report[150] == "I" and report[39] in ("2", "4", "C")


def _unfilled(report: Draft) -> str:
    return f"{Decimal(report[38]) - Decimal(report[14]):f}"


LIBERTIES = (
    FAILED_STATUS,
    BUSY,
    SAME_ORDER_ID,
    REFUSAL_BY_EXECUTION_REPORT,
    FILL_BY_BOTH,
    BUST_BY_CAPTURE,
    DEAL_BY_BOTH,
    NEW_REPORT_IDS,
    # 4.1.2: a Logout has free text and no SessionStatus.
    Night(
        "refuses logons at night",
        [("Logons are not allowed at this time", None), ("System shutdown in progress", None)],
    ),
    # No text promises a pending cancel. 6.2.2 has an acknowledgement only for a rejection, unlike figure 6.
    Skip("skips pending cancels", "8", when=lambda m: m[150] == "6"),
    Skip("skips acknowledgements of trade reports", "AR", when=lambda m: m[939] == "0"),
    # 5.4 has a cancel for every IOC and FOK order, which need not mean one that is filled.
    Skip("skips the cancel of a filled order", "8", when=lambda m: m[150] == "4" and m[39] == "2"),
    # Table 18 and appendix C.
    Put("calls a replaced order new", "8", {39: "0"}, when=lambda m: m[39] == "5"),
    Put("keeps LeavesQty on ended orders", "8", {151: _unfilled}, when=lambda m: m[38] and m[39] in ("4", "C")),
    Put("gives the last price as AvgPx", "8", {6: lambda m: m[31]}, when=lambda m: m[6]),
    Put("rejects status requests with ExecType 8", "8", {150: "8"}, when=lambda m: m[150] == "I" and m[39] == "8"),
    # Table 19 has only 102=99, yet says what to write for an unknown order, for which appendix C has a code.
    Put("codes an unknown order", "9", {102: "1"}, when=lambda m: m[37] == "NONE"),
    Put(
        "names no request for an unknown order",
        "9",
        {11: "NONE", 102: "1"},
        when=lambda m: m[37] == "NONE" and m[41] not in ("", "NONE"),
    ),
    # B.1
    Put(
        "describes the security in Bengali",
        "8 AE",
        {350: str(len(_DESCRIPTION)), 351: _DESCRIPTION},
        after=55,
        header=((347, "UTF-8"),),
    ),
    # Table 18. An error has its text, a fill its DisplayQty, and no TimeInForce means a day order.
    Omit("omits order details", "8", [_PARTIES, 1, 529, 6, 64, 75, 381, 1057]),
    Omit("omits order terms", "8", [18, 38, 40, 44, 110, 236, 762], when=_own_order),
    Omit("omits the TimeInForce of a day order", "8", [59], when=lambda m: m[59] == "0"),
    Omit("omits DisplayQty and Text", "8", [1138, 58], when=lambda m: m[150] not in ("F", "8") and m[39] != "8"),
    Omit("omits the MatchType of a fill", "8", [574], when=lambda m: m[574] == "4"),
    Omit("omits OrdRejReason", "8", [103]),
    Omit("omits TradeMatchID", "8", [880], unless=(FILL_BY_BOTH, BUST_BY_CAPTURE, DEAL_BY_BOTH)),
    # 4.3.6 gives an ended order's status only its mandatory fields, and these two are conditional.
    OmitEither("omits ClOrdID or OrdStatusReqID", "8", (11, 790), when=_status_of_ended_order),
    # Table 23. 6.2.2 promises 17 and 572 on the first report, and 880 on the confirmation.
    Omit("omits trade details", "AE", [487, 573, 60, 64, 75, 381, _PARTIES, 1, 529]),
    Omit("omits later references", "AE", [17, 572], when=lambda m: m[487] == "2", unless=(NEW_REPORT_IDS,)),
    OmitEither("omits TradeReportType or ExecType", "AE", (856, 150)),
    OmitEither("omits TrdType or MatchType", "AE", (828, 574)),
    # Tables 25, 26, 14 and 9.
    Omit("omits acknowledgement details", "AR", [487, 856, 17, 572]),
    OmitEither("omits TrdRptStatus or its reason", "AR", (939, 751)),
    Omit("omits the source of a first limit", "AP", [1011], when=lambda m: m[1011] == "New"),
    Omit("omits RefSeqNum", "j", [45], when=lambda m: m[379]),
    Omit("omits reject details", "3 j", [371, 373, 58]),
    # Appendix D.
    PADDED_LENGTH,
    PadIntegers("pads integers", None, _INTEGERS),
    PadDecimals("pads decimals", None, _DECIMALS),
    Precision("gives TransactTime in seconds", "8 9 AE", {60}, digits=0),
    Precision("gives SendingTime in seconds", ENVELOPE, {52, 122}, digits=0, rates=TRAIT),
)
