"""What the CEESEG specification leaves to the gateway. Its sections have no numbers, so they go by heading."""

from member_sdk.sandbox._gateway.liberties import (
    PADDED_LENGTH,
    SETBACK,
    TRAIT,
    Draft,
    Insert,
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

# "Throttle on FIX Gateway": the exchange sets the rate and the size of the buffer.
THROTTLED = Liberty("throttles", rates=SETBACK)
BUFFERED = Liberty("buffers requests", rates=(0, 0, 0, 1))
# "Order Status": either request may be "rejected for any other reason".
FAILED_STATUS = Liberty("fails status requests", rates=SETBACK)
# Only "Market Reallocation" promises an ExecutionReport for a trade that is undone.
BUST_BY_CAPTURE = Liberty("reports busts only by trade capture")
# "Order modification examples": the table of scenario 2 keeps the quantity that was asked for, and its text does not.
QUANTITY_AS_ASKED = Liberty("keeps an OrderQty below CumQty")
# "Back office" delivers the trades of non-persistent orders under 569=3, and appendix B under 569=1.
NON_PERSISTENT_IS_OWN = Liberty("counts non-persistent trades as own", rates=TRAIT)
# "Possible text contents of news messages" does not say which field holds a market's status.
STATUS_IN_ONE_FIELD = Liberty("gives market status in one field")
# "Protocol revisions": there may be new messages and fields, which a client can ignore.
UNKNOWN_MESSAGE = Liberty("sends unknown messages")
_UNKNOWN_FIELDS = ((2964, "1"), (25999, "N"), (39001, "a later revision"))

_PARTIES = (453, 448, 447, 452, 2376, 802, 523, 803)
_COUNTS = frozenset({33, 146, 268, 295, 296, 453, 552, 802, 870, 27120})
_INTEGERS = (
    _COUNTS
    | {7, 16, 34, 36, 45, 98, 108, 373, 380, 1409}
    | {102, 103, 157, 378, 423, 452, 803, 911, 1084, 1444, 1724, 2376, 2667}
    | {487, 569, 748, 749, 750, 828, 856, 297, 300, 304, 368, 537, 658}
    | {290, 326, 346, 393, 460, 560, 871, 1473, 1484}
)
_DECIMALS = frozenset(
    {6, 14, 31, 32, 38, 44, 99, 111, 119, 151, 155, 159, 381, 1085, 1086, 1138}
    | {132, 133, 134, 135, 228, 270, 271, 451, 561, 562, 27121, 27122, 27123}
)
_APPLICATION = "6 8 9 AE AG AI AQ B R W XTL Y b f j y"
_GOOD_TILL_CANCELLED = "20991231"


def _order(report: Draft) -> bool:
    """Whether this reports an event in an order's life. Status reports and quote fills have tables of their own."""
    return report[150] != "I" and not report[117]


def _repeats_terms(report: Draft) -> bool:
    """Whether the terms are only the member's own words: not a copy, a trigger or a limit that the venue has set."""
    return not (report[797] or report[50] or report[117] or report[150] == "D" or report[40] == "K")


def _status(report: Draft) -> bool:
    return report[150] == "I" and report[39] != "8"


def _status_rejection(report: Draft) -> bool:
    return report[150] == "I" and report[39] == "8"


LIBERTIES = (
    THROTTLED,
    BUFFERED,
    FAILED_STATUS,
    BUST_BY_CAPTURE,
    QUANTITY_AS_ASKED,
    NON_PERSISTENT_IS_OWN,
    STATUS_IN_ONE_FIELD,
    UNKNOWN_MESSAGE,
    # "Availability and markets", and "Logout", in which both fields are optional.
    Night(
        "refuses logons at night",
        [
            ("Logons are not allowed at this time", 7),
            ("Logons are not allowed at this time", None),
            ("System shutdown in progress", None),
            (None, 7),
        ],
    ),
    # "QuoteStatusReport" and "MassQuoteAcknowledgement" list the status Pending, and no text promises it.
    Skip("skips pending quote reports", "AI b", when=lambda m: m[297] == "10"),
    # The table of a cancel's confirmation has ClOrdID "copied from order", where others copy it from the request.
    Put(
        "confirms a cancel under the order's ClOrdID",
        "8",
        {11: lambda m: m[41]},
        when=lambda m: m[150] in ("4", "6") and m[41] and not m[797],
    ),
    # Both TradeCaptureReport tables make 856 and 150 optional, and tie neither to the other.
    Put("marks unaccepted trades with ExecType F", "AE", {150: "F"}, after=856, when=lambda m: m[856] in ("0", "11")),
    OmitEither("omits TradeReportType or ExecType", "AE", (856, 150), when=lambda m: m[856] in ("2", "6")),
    Omit("omits the ExecType of a book trade", "AE", [150], when=lambda m: m[828] == "0" and m[150] == "F"),
    Omit(
        "omits trade details",
        "AE",
        [55, 63, 64, 1903, 2667, 10060, 15, 526, 58, 1724, 10058, 381, 1444, 336, 157, 159],
    ),
    Omit("omits the parties to a book trade", "AE", [528, _PARTIES], when=lambda m: m[828] == "0"),
    # The ExecutionReport tables. "Association of orders" promises 880, and "Important Notes" a GTC order's date.
    Omit("omits order details", "8", [55, _PARTIES, 526, 528, 10058, 28744, 63, 64, 157, 159, 381, 119, 1444]),
    Omit("omits the time and market", "8", [60, 30, 58], when=_order),
    Omit("omits the instrument", "8", [(48, 22), 15, 38], when=lambda m: _order(m) and _repeats_terms(m)),
    Omit("omits order handling", "8", [18, 111, (1084, 1085, 1086, 1138), 336, 30625], when=_repeats_terms),
    Omit("omits the validity", "8", [(59, 432)], when=lambda m: _repeats_terms(m) and m[432] != _GOOD_TILL_CANCELLED),
    # "Confirmation of One-Cancels-Other order" promises the type and both prices.
    Omit("omits prices", "8", [44, 99], when=lambda m: _repeats_terms(m) and not (m[40] == "2" and m[99])),
    Omit("omits OrdType", "8", [40], when=lambda m: _order(m) and _repeats_terms(m) and not m[99]),
    # These tables make both ids optional. An order's first report keeps both, or nothing would link them.
    OmitEither("omits ClOrdID or OrderID", "8", (11, 37), when=lambda m: m[150] in ("F", "C") and not m[797]),
    Omit("omits the ExecID of a fill", "8", [17], when=lambda m: _order(m) and m[150] == "F"),
    Omit("omits rejection details", "8", [37, 103], when=lambda m: m[150] == "8"),
    # Only the tables of a trailing stop's confirmation have SenderSubID. Those of a replace and a cancel lack 797.
    Omit("omits IO outside confirmations", "8 9", [50], when=lambda m: m[150] not in ("0", "5")),
    Omit("omits CopyMsgIndicator on changes", "8", [797], when=lambda m: m[150] in ("4", "5", "C")),
    # "Order Status"
    Omit("omits LastRptRequested before the last", "8", [912], when=lambda m: _status(m) and m[912] == "N"),
    Omit("omits status placeholders", "8", [37, 22, 30], when=_status_rejection),
    OmitEither("omits the code or text of a failed status", "8", (103, 58), when=_status_rejection),
    Omit("omits cancel reject details", "9", [102, 58, 526, 28744]),
    # "Quote Management". The sizes stay, as they tell what a fill has left.
    Omit("omits quote fill details", "8", [117, 38, 44, 15], when=lambda m: m[117]),
    Omit("omits quote details", "AI b", [537, 528, 18, 28743, 28744, 20050, 20051, 300, _PARTIES, 55, 60, 15]),
    # The remaining tables.
    Omit("omits reference data", "y", [55, 1151, 691, 561, 562, 460, 167, 541, 207, 461, 225, 27500, 1301]),
    Omit("omits market data details", "B W f R AG 6", [42, 55, 451, 290, 346, 537]),
    Omit("omits the details of answers", "3 AQ Y", [371, 372, 263, 281]),
    OmitEither("omits the status or text of a Logout", "5", (1409, 58)),
    Insert("adds unknown tags", _APPLICATION, _UNKNOWN_FIELDS[:2]),
    Insert("adds unknown tags within groups", _APPLICATION, _UNKNOWN_FIELDS[2:], _COUNTS),
    # The data types of FIX 4.4. Only SendingTime has a format of its own.
    PADDED_LENGTH,
    PadIntegers("pads integers", None, _INTEGERS),
    PadDecimals("pads decimals", None, _DECIMALS),
    Precision("gives TransactTime in seconds", _APPLICATION, {42, 60}, digits=0),
)
