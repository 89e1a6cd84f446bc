"""The session layer's message types, the same in FIX 4.2, 4.4 and FIXT.1.1."""

from __future__ import annotations

from typing import Annotated, ClassVar

from pydantic import Field

from member_sdk.fix.model import Block, Tag


class Heartbeat(Block):
    msg_type: ClassVar[str] = "0"
    test_req_id: Annotated[str | None, Tag(112)] = None


class TestRequest(Block):
    msg_type: ClassVar[str] = "1"
    test_req_id: Annotated[str, Tag(112)]


class ResendRequest(Block):
    msg_type: ClassVar[str] = "2"
    begin: Annotated[int, Tag(7)]
    end: Annotated[int, Tag(16)] = 0
    """0 asks for everything from `begin` on."""


class Reject(Block):
    msg_type: ClassVar[str] = "3"
    ref_seq_num: Annotated[int | None, Tag(45)] = None
    ref_tag: Annotated[int | None, Tag(371)] = None
    ref_msg_type: Annotated[str | None, Tag(372)] = None
    reason: Annotated[str | None, Tag(373)] = None
    text: Annotated[str, Tag(58)] = ""


class SequenceReset(Block):
    msg_type: ClassVar[str] = "4"
    gap_fill: Annotated[bool, Tag(123)] = False
    new_seq_no: Annotated[int, Tag(36)]


class Logout(Block):
    msg_type: ClassVar[str] = "5"
    status: Annotated[int | None, Tag(1409)] = None
    text: Annotated[str, Tag(58)] = ""


class Logon(Block):
    msg_type: ClassVar[str] = "A"
    encrypt_method: Annotated[int, Tag(98)] = 0
    heartbeat: Annotated[int | None, Tag(108)] = None
    reset: Annotated[bool | None, Tag(141)] = None
    simulation: Annotated[bool | None, Tag(464)] = None
    username: Annotated[str | None, Tag(553)] = None
    password: Annotated[str | None, Tag(554), Field(repr=False)] = None
    new_password: Annotated[str | None, Tag(925), Field(repr=False)] = None
    default_appl_ver_id: Annotated[str | None, Tag(1137)] = None
    status: Annotated[int | None, Tag(1409)] = None
    text: Annotated[str, Tag(58)] = ""


class BusinessMessageReject(Block):
    msg_type: ClassVar[str] = "j"
    ref_seq_num: Annotated[int | None, Tag(45)] = None
    ref_tag: Annotated[int | None, Tag(371)] = None
    ref_msg_type: Annotated[str | None, Tag(372)] = None
    ref_id: Annotated[str | None, Tag(379)] = None
    reason: Annotated[str | None, Tag(380)] = None
    text: Annotated[str, Tag(58)] = ""


ADMIN_TYPES = frozenset(
    model.msg_type for model in (Heartbeat, TestRequest, ResendRequest, Reject, SequenceReset, Logout, Logon)
)
