"""What holds under `vary` at every venue, whatever the seed."""

import asyncio
import json
import sys
from subprocess import DEVNULL, PIPE
from types import SimpleNamespace

import pytest

from member_sdk import desk
from member_sdk.sandbox import CeesegSandbox, XStreamSandbox
from tests.sandbox.vary.days import SCRIPTS, SEEDS, day, number, play
from tests.sandbox.xstream.conftest import Trader

every_venue = pytest.mark.parametrize("venue", SCRIPTS)

_ENVELOPE = {8, 9, 10, 34, 43, 52, 122}
_SESSION = {"A": {98, 108}, "3": {45}, "4": {36}, "j": {372, 380}}
# The fields that every table of the message marks as required.
_REQUIRED = {
    "xstream": {
        "8": {17, 37, 150, 55, 14, 39, 54, 60, 151},
        "9": {11, 37, 39, 60, 102, 434},
        "AE": {571, 55, 31, 32, 552, 54},
        "AR": {571},
        "AP": {721, 715, 453, 753},
    },
    "ceeseg": {
        "8": {150, 39, 54, 14, 6},
        "9": {37, 11, 39, 434, 30},
        "3": {45, 373},
        "j": {45, 372, 380},
        "AE": {571, 570, 48, 22, 31, 32, 75, 60},
        "AI": {117, 30, 48, 22},
        "AQ": {568, 569, 749, 750, 30},
        "B": {148, 1301, 33, 58},
        "W": {262, 48, 22, 30, 268},
        "y": {30, 320, 322, 560, 48, 106, 107, 15, 22},
    },
    "oboe": {
        "AR": {55, 48, 22, 150, 487, 571, 939},
        "AE": {55, 48, 22, 552, 54, 453, 15, 29, 768, 30, 31, 32, 487, 570, 571, 828, 939, 1003},
        "h": {336, 340},
    },
    "ptgw": {
        "AE": {1180, 1181, 571, 1003, 820, 1123, 856, 150, 20110, 20111, 487, 573, 60, 32, 31, 574, 48, 22, 552, 528},
        "AQ": {568, 569, 749, 750},
        "BX": {1353, 1346, 1347, 1351, 1355},
        "5": {1409},
        "j": {45, 372, 380, 58},
    },
}


def wire(played):
    return [repr(reply) for reply in played.heard]


@every_venue
def test_the_same_seed_gives_the_same_bytes_and_another_seed_others(venue):
    assert all(wire(play(venue, seed)) == wire(day(venue, seed)) for seed in range(3))
    assert len({tuple(wire(day(venue, seed))) for seed in SEEDS}) == len(SEEDS)


@every_venue
def test_false_takes_no_liberty_and_zero_is_a_seed(venue):
    assert wire(play(venue, False)) == wire(day(venue, None)) != wire(day(venue, 0))
    assert day(venue, None).liberties == {}


@every_venue
def test_the_books_are_the_same_under_every_seed(venue):
    """So a request that was turned away was not processed, and nothing is refused for ever."""
    for seed in SEEDS:
        assert day(venue, seed).books == day(venue, None).books, seed


@every_venue
def test_no_required_field_is_left_out(venue):
    required = _SESSION | _REQUIRED[venue]
    for seed in SEEDS:
        for reply in day(venue, seed).heard:
            assert required.get(reply.type, set()) <= dict(reply.pairs).keys(), (seed, reply)


@every_venue
def test_a_resend_has_the_body_and_the_time_of_the_first_transmission(venue):
    def body(reply):
        return [pair for pair in reply.pairs if pair[0] not in _ENVELOPE]

    for seed in SEEDS:
        heard = day(venue, seed).heard
        first = {number(reply, 34): reply for reply in reversed(heard) if reply[43] != "Y"}
        resent = [reply for reply in day(venue, seed)["resend"] if reply.type not in ("4", "AP")]
        assert resent
        for reply in resent:
            assert (body(reply), reply[122]) == (body(first[number(reply, 34)]), first[number(reply, 34)][52])


@every_venue
def test_the_night_ends(venue):
    assert {day(venue, seed)["morning"][0].type for seed in SEEDS} == {"A"}


@every_venue
def test_a_seed_takes_some_liberties_always_some_sometimes_and_some_never(venue):
    characters = [day(venue, seed).liberties for seed in SEEDS]
    assert {character.get("pads integers") for character in characters} == {"always", "sometimes", None}


async def test_true_picks_a_seed_that_gives_the_same_character_again():
    venue = CeesegSandbox(vary=True)
    assert CeesegSandbox(vary=venue.vary).liberties == venue.liberties != {}
    assert (CeesegSandbox(vary=1).vary, CeesegSandbox(vary=False).vary) == (1, None)


def test_a_seed_must_be_a_whole_number():
    with pytest.raises(TypeError, match="vary must be a whole number, True or False, not '7'"):
        CeesegSandbox(vary="7")


def test_the_blocking_sandboxes_take_it_too():
    with desk.CeesegSandbox(vary=7) as venue:
        assert (venue.vary, venue.liberties) == (7, CeesegSandbox(vary=7).liberties)


async def test_a_message_given_to_send_goes_out_as_it_is():
    seed = next(seed for seed in SEEDS if XStreamSandbox(vary=seed).liberties.get("pads decimals") == "always")
    async with XStreamSandbox(vary=seed) as venue, Trader(venue) as trader:
        await trader.start()
        venue.send("8", [(150, "6"), (38, "100"), (44, "1.50")])
        assert "150=6|38=100|44=1.50" in await trader.expect("8")


async def test_the_command_takes_a_seed():
    seed = next(seed for seed in SEEDS if XStreamSandbox(vary=seed).liberties.get("pads BodyLength") == "always")
    command = "-m", "member_sdk", "sandbox", "xstream", "--json", "--vary", str(seed)
    process = await asyncio.create_subprocess_exec(sys.executable, *command, stdout=PIPE, stderr=DEVNULL)
    try:
        printed = await asyncio.wait_for(process.stdout.readuntil(b"}"), 60)
        settings = json.loads(printed)
        async with Trader(SimpleNamespace(**settings, settings=lambda **_: settings)) as trader:
            assert (await trader.logon())[9].startswith("00")
    finally:
        process.terminate()
        await process.communicate()
