"""A journal that is behind the venue, as a restored backup is.

The venue has had messages that the journal lacks, so an `id` that looks new may have been sent already. The client
therefore sends only cancels until a person has found out what was sent, and has settled the journal.
"""

from __future__ import annotations

from member_sdk.client.config import Config
from member_sdk.journal.journal import Journal
from member_sdk.session.logons import BEHIND

SETTLED = "settled"
"""The type of the note that ends it. Its `used` are the ids that were sent in the part that is lost."""


def why_behind(journal: Journal, config: Config) -> str | None:
    """A conformance test sets wrong numbers on purpose."""
    if (why := journal.get(BEHIND)) is None or config.conformance:
        return None
    return (
        f"the journal is behind the venue ({why}), so an id could be sent twice, and only cancels are sent. Find out"
        f" what the venue has, with `member-sdk reconcile`, then stop the session and run: member-sdk journal settle"
        f" {config._where}"
    )
