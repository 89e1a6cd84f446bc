"""What OBOE's gateway specification leaves to the gateway."""

from member_sdk.sandbox._gateway.liberties import (
    ENVELOPE,
    PADDED_LENGTH,
    SETBACK,
    TRAIT,
    Liberty,
    Night,
    Omit,
    OmitEither,
    PadDecimals,
    PadIntegers,
    Precision,
    Put,
)

# OBOE has no throttle. 4.10.1: it turns reports away, unread, while it has lost its engine.
BRIEF_HALT = Liberty("halts for one report", rates=SETBACK)
# 4.2 does not say whether the Logout that refuses a Logon uses up a number.
_UNCOUNTED = Liberty("does not count refusals", rates=TRAIT)
# 1.5: the format of SendingTime is not restricted. That of 60 and 769 is.
_SECONDS = Precision("gives SendingTime in seconds", ENVELOPE, {52, 122}, digits=0, rates=(0, 0, 1))

_INTEGERS = frozenset(
    {7, 16, 34, 36, 45, 98, 108, 340, 373, 380, 1409, 5555}
    | {453, 487, 552, 751, 768, 770, 828, 829, 855, 939, 1390, 1838, 1839, 2668, 2669, 2670, 25104, 25105, 28748}
)

LIBERTIES = (
    BRIEF_HALT,
    _UNCOUNTED,
    # 4.1 and 4.10.2. 5.2.2 has no SessionStatus for this.
    Night(
        "refuses logons at night",
        [("Logons are not allowed at this time", None), ("System shutdown in progress", None)],
        _UNCOUNTED,
    ),
    # 5.3.1 separates the flags with commas, and 5.3.2 with semicolons.
    Put(
        "separates an ack's flags with commas",
        "AR",
        {5681: lambda m: m[5681].replace(";", ",")},
        when=lambda m: m[5681],
    ),
    # Optional fields of 5.1.1, 5.2.1, 5.2.7, 5.2.8 and 5.2.9.
    Put("marks original transmissions", ENVELOPE, {43: "N"}, when=lambda m: not m[43]),
    Put("gives its version", "A", {1408: "1.2"}),
    Put("gives return codes", "3 j", {5555: "99"}),
    Put("explains its status", "h", {58: "Status of the OBOE engine"}),
    # 5.3.2. 2.3.1.2 promises the details of a rejection, and the table the time of a deferred publication.
    Omit("omits echoes from acks", "AR", [1041, 5681]),
    Omit("omits the times of a published trade", "AR", [(768, 769, 770)], when=lambda m: m[1390] == "1"),
    # 2.2.2.2 has Source on the first half of an amendment in the GUI, and 5.3.1 does not.
    Omit("omits the Source of a GUI amendment", "AE", [5177]),
    # 5.2. 4.3 promises the SessionStatus of a refused password.
    Omit("omits session details", "A h", [464, 60]),
    Omit("omits the status of a completed logout", "5", [1409], when=lambda m: m[1409] == "4"),
    Omit("omits reject details", "3 j", [58, 371, 373, 5177]),
    OmitEither("omits RefSeqNum or BusinessRejectRefID", "j", (45, 379)),
    # Section 5 counts digits "after leading zeroes have been removed". PartyRole is a string here.
    PADDED_LENGTH,
    PadIntegers("pads integers", None, _INTEGERS),
    PadDecimals("pads decimals", "AE", {31, 32}, places=4),
    _SECONDS,
    Precision("gives SendingTime in microseconds", ENVELOPE, {52, 122}, digits=6, rates=TRAIT, unless=(_SECONDS,)),
)
