"""The FIX acceptor under every sandbox. It names no venue, and shares no code with the clients.

A venue is two classes. A `Gateway` is its behaviour: a `Dialect` for what is only data, and hooks for the rest.
A `Sandbox` is the face that users see; it inherits the life cycle, the faults and the record of traffic::

    PARTIES = Group(453, 448, 447, 452)

    class AcmeGateway(Gateway):
        dialect = Dialect(comp_id="ACME", begin_strings=("FIX.4.4",))

        def on_logon(self, session: Session) -> None:
            session.send("B", [(148, "Welcome")])

        def on_message(self, session: Session, message: Message) -> None:
            if message.type != "D":
                raise BusinessReject(3, "Unsupported message type")
            message.restrict(11, 38, 54, PARTIES)
            side, parties = message.choice(54, "1", "2"), message.group(PARTIES)
            session.send("8", [(11, message[11]), (38, message.decimal(38)), (54, side), (60, self.now())])

    class AcmeSandbox(Sandbox[AcmeGateway]):
        def __init__(self, host: str = "127.0.0.1", port: int = 0, **options: Unpack[Options]) -> None:
            super().__init__(AcmeGateway(**options), host, port)

        def config(self, **overrides: Any) -> AcmeConfig:
            return AcmeConfig(**self.settings(**overrides))

What a venue's author can rely on:

- `on_message` sees each application message once and in sequence, with its header checked. A resend of a message that
  never arrived comes with `message.poss_dup` set.
- Reading a field that is missing or malformed raises `SessionReject`. That and `BusinessReject` become 35=3 and 35=j,
  so read everything before changing anything.
- `session.send` works whether or not the member is connected: the message is numbered and kept for a ResendRequest.
  Fields whose value is `None` are left out; `bool`, `Decimal`, `date` and `datetime` are written as FIX wants them.
- Time comes from `now()` and `later()`, and chance from `random`, so that a run can be repeated on a virtual clock.
- What the specification leaves open is listed in `liberties`, and `vary.takes(liberty)` says whether to take one now.
"""

from member_sdk.sandbox._gateway.dialect import Dialect
from member_sdk.sandbox._gateway.gateway import DEFAULT_PASSWORD, Gateway, Options
from member_sdk.sandbox._gateway.message import Fields, Group, Message
from member_sdk.sandbox._gateway.refusals import BusinessReject, LogonRefusal, RejectReason, SessionReject
from member_sdk.sandbox._gateway.sandbox import Sandbox
from member_sdk.sandbox._gateway.session import Session
from member_sdk.sandbox._gateway.wire import Field, Value, repeating

__all__ = [
    "DEFAULT_PASSWORD",
    "BusinessReject",
    "Dialect",
    "Field",
    "Fields",
    "Gateway",
    "Group",
    "LogonRefusal",
    "Message",
    "Options",
    "RejectReason",
    "Sandbox",
    "Session",
    "SessionReject",
    "Value",
    "repeating",
]
