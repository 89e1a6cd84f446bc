"""What the fuzzer runs, and what must hold whatever the bytes are. Needs no atheris, so that tests can replay a find.

An input is a byte that chooses the target, a byte that chooses its variant, and then lines. A line is a byte of
options and a message's fields from MsgType's value on, with `|` for SOH. The target adds the header, BodyLength and
CheckSum, since random bytes would never get past the framer. One input in eight goes to the framer as it is.
"""

from contextlib import suppress
from datetime import UTC, datetime

from member_sdk.fix.framing import Framer
from member_sdk.fix.layout import Fields
from member_sdk.fix.message import Message, masked, printable, split, to_simplefix
from member_sdk.fix.model import Block, DecodeError
from member_sdk.journal.records import Numbers
from member_sdk.session.actions import Deliver, Now, Replay, Send
from member_sdk.session.engine import Engine, State
from member_sdk.session.header import Header
from member_sdk.session.messages import ADMIN_TYPES, Logon
from member_sdk.session.profile import Profile
from tests.fix.reference import all_blocks, frame, is_whole

FRAMER, DECODERS, ENGINE = 0, 1, 4
BLOCKS = all_blocks()

_PROFILE_SWITCHES = ("follows_reply_heartbeat", "resend_request_before_logon", "confirms_before_logout")
_SEQ_OFFSETS = (0, 0, 0, 1, 2, 5, -1, -3)
_PAUSES = (0, 0, 4, 40)


def run(data):
    if len(data) > 2:
        target = data[0] % 8
        (framer if target < DECODERS else decoders if target < ENGINE else engine)(data[1], data[2:])


def framer(read_size, stream):
    whole, pieces, size = Framer(), Framer(), read_size + 1
    frames = whole.feed(stream)
    assert frames == [one for at in range(0, len(stream), size) for one in pieces.feed(stream[at : at + size])]
    for one in frames:
        assert is_whole(one)
        _take_apart(one)


def _values(value):
    """What a `Bulk` model is decoded as has no equality of its own."""
    if isinstance(value, Fields):
        return [_values(getattr(value, name)) for name in value.__slots__]
    if isinstance(value, Block):
        return [*map(_values, vars(value).values())]
    return [*map(_values, value)] if isinstance(value, tuple) else value


def decoders(choice, data):
    for options, msg_type, body in _lines(data):
        message = _take_apart(_framed(msg_type, 1, body))
        for model in BLOCKS[(choice + 256 * options) % len(BLOCKS)], *_by_type(message.msg_type):
            with suppress(DecodeError):
                block = model.decode(message)
                assert _values(block) == _values(model.decode(Message(message.frame)))
                assert isinstance(block, Fields) or block.encode() == model.render(block)


def engine(switches, data):
    session = _Session(
        Profile("FIX.4.4", **{name: bool(switches >> n & 1) for n, name in enumerate(_PROFILE_SWITCHES)})
    )
    session.check(session.engine.logon(Logon(heartbeat=30, reset=bool(switches & 8) or None), session.now))
    for options, msg_type, body in _lines(data):
        if session.engine.state is State.CLOSED:
            return
        message = Message(_framed(msg_type, max(session.numbers.next_in + _SEQ_OFFSETS[options & 7], 0), body))
        session.check(session.engine.receive([message], session.now))
        session.act(options >> 5)
        session.wait(_PAUSES[options >> 3 & 3])


class _Session:
    def __init__(self, profile):
        self.now, self.numbers = Now(0.0, datetime(2024, 1, 2, tzinfo=UTC).timestamp()), Numbers()
        header = Header("FIX.4.4", "MEMBER", "VENUE")
        self.engine = Engine(profile, header, self.numbers, timeout=10, now=self.now)
        self._sent = self._delivered = self._next_in = 0

    def act(self, choice):
        if choice == 5 and self.engine.in_sync:
            self.check([Send(*self.engine.send("D", b"11=1\x01", self.now.stamp, self.now.elapsed))])
        elif choice == 6:
            self.check(self.engine.probe(self.now))
        elif choice == 7:
            self.check(self.engine.logout(self.now))

    def wait(self, seconds):
        self.now = Now(self.now.elapsed + seconds, self.now.wall + seconds)
        for _ in range(5):
            if self.engine.deadline > self.now.elapsed:
                return
            self.check(self.engine.tick(self.now))
        raise AssertionError("a timer stays due, so the event loop would spin")

    def check(self, actions):
        assert self._next_in <= self.numbers.next_in < 2**63, "the journal keeps numbers in 64 bits"
        self._next_in = self.numbers.next_in
        for action in actions:
            if isinstance(action, Send):
                self._sent += 1
                assert action.seq == Message(action.frame).seq == self._sent
                assert is_whole(action.frame)
                assert all(field.partition(b"=")[2] for field in action.frame.split(b"\x01")[:-1])
            elif isinstance(action, Replay):
                assert 1 <= action.begin <= action.end < self.numbers.next_out
                self.engine.replayed(self.now, finished=True)
            elif isinstance(action, Deliver) and action.message.msg_type not in ADMIN_TYPES:
                assert action.message.seq > self._delivered, "each application message comes once, and in order"
                self._delivered = action.message.seq


def _lines(data):
    for line in filter(None, data.split(b"\n")):
        msg_type, _, body = line[1:].replace(b"|", b"\x01").partition(b"\x01")
        yield line[0], msg_type, body.removesuffix(b"\x01") + b"\x01" * bool(body)


def _framed(msg_type, seq, body):
    data = frame(b"35=%s\x0149=VENUE\x0156=MEMBER\x0134=%d\x01%s" % (msg_type, seq, body))
    assert Framer().feed(data) == [data]
    return data


def _by_type(msg_type):
    return [model for model in BLOCKS if model.__dict__.get("msg_type") == msg_type]


def _take_apart(data):
    message = Message(data)
    assert [tag for tag, _ in message.pairs()] == [tag for tag, value in split(data) if value]
    assert is_whole(masked(data, ["Secret12"]))
    assert printable(data).isprintable()
    to_simplefix(data)
    return message
