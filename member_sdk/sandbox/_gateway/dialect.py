"""The part of a venue's session rules that is only data."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from member_sdk.sandbox._gateway.wire import Field


@dataclass(frozen=True, slots=True, kw_only=True)
class Dialect:
    """How one venue speaks FIX. The defaults are the standard's."""

    comp_id: str
    begin_strings: tuple[str, ...]
    """A session speaks whichever of these its first Logon of the day used."""

    header: tuple[Field, ...] = ()
    """Added to the header of every message."""

    application_header: tuple[Field, ...] = ()
    """Added to the header of every application message."""

    reject_fields: tuple[Field, ...] = ()
    """Added to every Reject and BusinessMessageReject."""

    aliases: Mapping[str, str] = field(default_factory=dict)
    """Other spellings of a MsgType. Hooks, faults and `wait_for` treat both alike."""

    fraction_digits: int = 3
    """Of a second, in the timestamps that the venue writes."""

    clock_tolerance: float | None = None
    """Seconds by which SendingTime(52) may differ from the venue's clock; `None` for any amount."""

    reset_is_mutual: bool = True
    """Whether ResetSeqNumFlag(141) restarts the venue's numbers as well as the member's."""

    test_request_after: float = 1.2
    """Heartbeat intervals of silence before a TestRequest."""

    disconnect_after: float = 1.2
    """Further intervals before the venue gives up."""

    only_in_sequence_is_alive: bool = False
    """Whether a message that is out of sequence counts as silence."""

    only_heartbeat_answers_test: bool = False
    """Whether other traffic leaves a TestRequest unanswered."""

    ignores_second_logon: bool = False
    """Whether a Logon on a live session is discarded, where the standard rejects it."""

    refuses_early_messages: bool = False
    """Whether the line is broken when a message follows a Logon without waiting for the reply."""

    logout_linger: float = 0
    """Seconds that the venue leaves the member to close the line after confirming its Logout."""

    # SessionStatus(1409) on a Logout; None leaves the field out.
    status_logged_out: int | None = None
    status_logged_out_by_venue: int | None = None
    status_bad_password: int | None = None
    status_session_failure: int | None = None
