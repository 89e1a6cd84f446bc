"""What MIT204 leaves to the gateway."""

from member_sdk.sandbox._gateway.liberties import (
    ENVELOPE,
    PADDED_LENGTH,
    SETBACK,
    TRAIT,
    Liberty,
    Night,
    Omit,
    PadDecimals,
    PadIntegers,
    Precision,
    Put,
    Wording,
)

# 3.4: the rate is in another document.
THROTTLED = Liberty("throttles", rates=SETBACK)
# 7.3.5 does not say when the requested trades are not available.
FAILED_RECOVERY = Liberty("fails retransmissions", rates=SETBACK)
# 3.3 says only that a logon on the alternate gateway is refused. 7.2.2 demands a SessionStatus of every Logout.
STANDBY_ANSWERS = Liberty("refuses logons on the alternate by Logout", rates=(0, 1, 1))
STANDBY_WORDINGS: list[Wording] = [("Gateway is on standby", 100), ("Other", 100), ("Application not available", 104)]
# 4.1 sends missed trades straight after the Logon, and 4.4 first confirms the numbers with a TestRequest.
WAITS_FOR_HEARTBEAT = Liberty("holds trades until its TestRequest is answered")
# 2.1.2: a query's results are in order only within a partition.
PARTITIONS_REVERSED = Liberty("answers queries in another order")
# 7.3.5 demands 1357, and 7.3.3 says that zero is no valid sequence number.
NO_LAST_SEQUENCE = Liberty("omits the last ApplSeqNum of an empty partition")
# 4.1 does not say whether the Logout that refuses a Logon uses up a number.
_UNCOUNTED = Liberty("does not count refusals", rates=TRAIT)

_INTEGERS = frozenset(
    {7, 16, 34, 36, 45, 98, 108, 373, 380, 1409, 569, 748, 749, 750, 1181, 1182, 1183, 1347, 1350, 1351, 1354, 1357}
    | {423, 452, 453, 454, 487, 549, 552, 581, 711, 828, 856, 1444, 1724, 1838, 1839, 2376, 2667, 2668, 2669, 2670}
)

LIBERTIES = (
    THROTTLED,
    FAILED_RECOVERY,
    STANDBY_ANSWERS,
    WAITS_FOR_HEARTBEAT,
    PARTITIONS_REVERSED,
    NO_LAST_SEQUENCE,
    _UNCOUNTED,
    # 4.3 and 7.2.2.
    Night(
        "refuses logons at night",
        [
            ("Logons are not allowed at this time", 7),
            ("System shutdown in progress", 7),
            ("System shutdown in progress", 100),
            ("Application not available", 104),
        ],
        _UNCOUNTED,
    ),
    # 7.1.1 and 7.3.3: values that are also the meaning of an absent field.
    Put("marks original transmissions", ENVELOPE, {43: "N"}, when=lambda m: not m[43]),
    Put("marks live reports", "AE", {1352: "N"}, after=1181, when=lambda m: not m[1352]),
    Put("marks prices per unit", "AE", {423: "2"}, after=32, when=lambda m: not m[423]),
    # 7.3.3 has two types of report for a cancellation, and a ContraCapacity that depends on the exchange's setup.
    Put("cancels with TradeReportType 6", "AE", {856: "6"}, when=lambda m: m[856] == "7"),
    Put("gives ContraCapacity", "AE", {27016: "A"}),
    # 7.3.3: an RFQ trade that is published at once has a time under 27006, and none under 27007.
    Put(
        "gives the time of an immediate publication",
        "AE",
        {27006: "0", 27007: lambda m: m[60].partition(".")[0]},
        when=lambda m: m[828] == "99" and not m[27006],
    ),
    # 7.3.3. 2.2 promises the ISIN, the settlement date and the order's ids, and 7.3.4 counts a query's results.
    Omit("omits trade details", "AE", [669, 236, 167, 1227, (711, 311), 2376, 1444, 1, 581]),
    Omit("omits the TrdType of a regular trade", "AE", [828], when=lambda m: m[828] == "0"),
    Omit("omits the OrigTradeDate of a new trade", "AE", [1125], when=lambda m: m[150] == "F" and not m[33005]),
    Omit("omits LastRptRequested", "AE", [912]),
    # 7.2.6 and 7.4.1. 3.4 promises the text of a throttled message.
    Omit("omits reject details", "3", [371, 372, 373, 58]),
    Omit("omits BusinessRejectRefID", "j", [379]),
    # The data types of FIX 5.0. 2.6 fixes the format of every timestamp but 1125.
    PADDED_LENGTH,
    PadIntegers("pads integers", None, _INTEGERS),
    PadDecimals("pads decimals", "AE", {31, 32, 236, 669}),
    Precision("gives OrigTradeDate in milliseconds", "AE", {1125}, digits=3),
)
