"""How a schedule fails, and the differences between client and venue that the design allows."""

from enum import Enum


class Violation(AssertionError):
    """A promise was broken. Its text begins with the rule."""

    def __init__(self, rule, detail):
        super().__init__(f"{rule}: {detail}")


def require(condition, rule, detail):
    if not condition:
        raise Violation(rule, detail)


class Allowance(Enum):
    """Each is granted only where the simulation itself knows that its cause occurred."""

    UNKNOWN_OVERNIGHT = "a request that was unanswered when its day ended stays in `unresolved`"
    RESEND_REJECTED = "a request whose resend the venue rejected, and that took no effect, stays in `unresolved`"
    STATUS_UNKNOWN = "a report that OBOE answered with 'status unknown' stays in `unresolved`"
    CANNOT_ASK = "a negotiated trade or an acceptance was lost on its way, and X-stream cannot be asked about it"
    FILL_LOST_OVERNIGHT = "a fill that was undelivered when its day ended is missing, and an event names its order"
    NEWS_LOST_OVERNIGHT = "a report that was undelivered when its day ended is missing, and an event says so"
    BEFORE_THE_JOURNAL = "a report is missing because its day ended before the journal had its first record"
