"""The ways in which a gateway says no. A hook raises one, and the connection puts it on the wire."""

from enum import IntEnum


class RejectReason(IntEnum):
    """SessionRejectReason(373)."""

    INVALID_TAG = 0
    REQUIRED_TAG_MISSING = 1
    TAG_NOT_DEFINED_FOR_MESSAGE = 2
    UNDEFINED_TAG = 3
    TAG_WITHOUT_VALUE = 4
    VALUE_OUT_OF_RANGE = 5
    INCORRECT_DATA_FORMAT = 6
    COMP_ID_PROBLEM = 9
    SENDING_TIME_ACCURACY = 10
    INVALID_MSG_TYPE = 11
    TAG_REPEATED = 13
    TAG_OUT_OF_ORDER = 14
    GROUP_OUT_OF_ORDER = 15
    INCORRECT_GROUP_COUNT = 16
    UNSUPPORTED_APPLICATION_VERSION = 18
    OTHER = 99


class SessionReject(Exception):
    """Answer the message in hand with a Reject(3)."""

    def __init__(self, reason: RejectReason, text: str, tag: int | None = None) -> None:
        super().__init__(text)
        self.reason = reason
        self.text = text
        self.tag = tag


class BusinessReject(Exception):
    """Answer the message in hand with a BusinessMessageReject(j); `ref_id` is its BusinessRejectRefID(379)."""

    def __init__(self, reason: int, text: str, ref_id: str | None = None) -> None:
        super().__init__(text)
        self.reason = reason
        self.text = text
        self.ref_id = ref_id


class LogonRefusal(Exception):
    """Answer a Logon with a Logout(5) and close the line; `status` is its SessionStatus(1409).

    Unless it is `counted`, the Logout does not use up its sequence number.
    """

    def __init__(self, text: str | None, status: int | None = None, *, counted: bool = True) -> None:
        super().__init__(text)
        self.text = text
        self.status = status
        self.counted = counted
