"""The firm's trading limit, which X-stream announces in a PositionReport."""

from datetime import date

from member_sdk.sandbox._gateway import Field, Session

_TRADING_LIMIT = 10_000_000


def report_opening_limit(session: Session, day: date) -> None:
    """Store the day's report before the member logs on, so that the first Logon reply comes after a gap."""
    firm: list[Field] = [(453, 1), (448, session.comp_id), (447, "C"), (452, 7)]
    limit: list[Field] = [(753, 1), (707, "LMT"), (708, _TRADING_LIMIT)]
    session.send("AP", [(721, f"{day:%Y%m%d}-{session.comp_id}"), (715, day), (1011, "New"), *firm, *limit])
