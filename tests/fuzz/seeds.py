"""Inputs to start from, and words for the fuzzer to splice in."""

from random import Random

from member_sdk.fix.message import DATA_FIELDS, SECRET_TAGS
from tests.fix.reference import declared, encode, from_venue
from tests.fix.samples import sample
from tests.fuzz.targets import BLOCKS, DECODERS, ENGINE, FRAMER

# The options "@", "D" and "G" number a message as expected, two ahead and three behind. "P" and "X" then let time pass.
_LOGON = "@A|98=0|108=30\n@0|112=2\n"
_CONVERSATIONS = (
    "@8|11=1\n@1|112=ping\nX0\nX0\n@5|58=Closing|1409=4",
    "D8|11=3\n@4|43=Y|123=Y|36=4\n@8|43=Y|11=2\nG8|43=Y|11=1",
    "\xa08|11=1\n@2|7=1|16=0\nP4|36=20\n@3|45=2|373=5",
    "D5|58=Closing\n@4|43=Y|123=Y|36=5",
    "\xe00\n@0|112=3\n@5",
)


def seeds():
    for size in (0, 6, 200):
        yield bytes([FRAMER, size]) + from_venue("95=3|96=a|b|554=Secret12|") + b"noise" + from_venue("58=Grüße|")
    for index, model in enumerate(BLOCKS):
        line = f"{getattr(model, 'msg_type', 'X')}|{encode(sample(model, Random(index), Random(index)))}"
        yield bytes([DECODERS, index % 256, index // 256]) + line.encode()
    for switches in (0, 15):
        for conversation in _CONVERSATIONS:
            yield bytes([ENGINE, switches]) + (_LOGON + conversation).encode("latin-1")


def words():
    tags = {field.tag.number for model in BLOCKS for field in declared(model)}
    yield from (f"|{tag}=" for tag in sorted({*map(str, tags), *DATA_FIELDS, *DATA_FIELDS.values(), *SECRET_TAGS}))
    yield from ("|43=Y", "|123=Y", "|141=Y", "|34=", "99991231-23:59:60", "00010101-00:00:00", "1e9999", "9" * 60)
