"""PTGW's own error."""

from __future__ import annotations

from member_sdk.errors import MemberSdkError


class FeedIncomplete(MemberSdkError):
    """Reports are missing, or the venue could not confirm that none are. The feed keeps running."""
