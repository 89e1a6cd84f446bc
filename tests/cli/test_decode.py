import gzip
import json
import os
import signal

import pytest
import simplefix

from member_sdk.cli._fix_log import entries


def frame(*pairs):
    message = simplefix.FixMessage()
    for tag, value in [(8, "FIX.4.4"), *pairs]:
        message.append_pair(tag, value)
    return message.encode()


ORDER = frame(
    (35, "D"), (49, "US"), (56, "THEM"), (34, 2), (54, 1), (40, 2), (58, "Zürich|x ^A"), (28744, 9), (9999, 1)
)
LOGON = frame((35, "A"), (95, 8), (96, "raw-hush"), (554, "hush|hush"), (925, "new-hush"))
REFUSAL = frame((35, "5"), (58, "hush|hush is wrong"))
SEPARATORS = [b"\x01", b"|", b"^A", b"<SOH>", b"\\x01", b" | "]


def read(data, size=1 << 16):
    return list(entries(data[at : at + size] for at in range(0, len(data), size)))


def test_tags_and_values_are_named(command, tmp_path):
    (tmp_path / "fix.log").write_bytes(b"\x1b[32m09:30:01\x1b[0m : " + ORDER + b"\n")
    lines = [" ".join(line.split()) for line in command("decode", tmp_path / "fix.log").out.splitlines()]
    assert lines[0] == "09:30:01 : NewOrderSingle US -> THEM #2"
    assert lines[7:12] == [
        "54 Side 1 (buy)",
        "40 OrdType 2 (limit)",
        "58 Text Zürich|x ^A",
        "28744 MatchInstCrossID 9",
        "9999 1",
    ]
    field = command("decode", "--json", tmp_path / "fix.log").json["fields"][6]
    assert field == {"tag": 54, "name": "Side", "value": "1", "meaning": "buy"}


@pytest.mark.parametrize("separator", SEPARATORS)
@pytest.mark.parametrize("between", [b"", b"\n", b"\r\n", b"\r", b"\nnot FIX, 8=8\n\n2026-03-02 INFO out: "])
@pytest.mark.parametrize("closed", [True, False])
def test_any_separator_prefix_and_read_size_give_the_same_messages(separator, between, closed):
    message = (ORDER if closed or not between else ORDER[:-1]).replace(b"\x01", separator)
    expected = read(ORDER)[0].fields
    for size in (1, 7, 1 << 16):
        found = read((between + message) * 3, size)
        assert [(entry.fields, entry.problem) for entry in found] == [(expected, None)] * 3
        assert {entry.prefix for entry in found} == {"2026-03-02 INFO out:" if b"INFO" in between else ""}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_log_saved_on_windows_reads_the_same(encoding):
    assert read(ORDER.decode().encode(encoding), 1) == read(ORDER)


@pytest.mark.parametrize("size", [1, 1 << 16])
def test_a_data_field_may_hold_lines_and_a_whole_message(size):
    inner = b"line\n" + ORDER + b" and on"
    (entry,) = read(frame((35, "B"), (354, len(inner)), (355, inner)), size)
    assert (dict(entry.fields)["355"], entry.problem) == (inner.decode(), None)


@pytest.mark.parametrize("separator", SEPARATORS)
def test_passwords_are_masked_wherever_they_are(separator):
    wrapped = LOGON[LOGON.index(b"554=") :] + ORDER
    found = read(b"\n".join([LOGON, REFUSAL, LOGON[:-12], ORDER, wrapped]).replace(b"\x01", separator))
    assert len(found) == 5
    assert "hush" not in repr(found)


def test_damage_is_flagged_and_costs_no_other_message():
    log = [ORDER[:40], ORDER.replace(b"US", b"UT"), ORDER.replace(b"US", b"U"), ORDER, ORDER[:40]]
    length = int(ORDER.split(b"\x01")[1][2:])
    assert [entry.problem for entry in read(b"\n".join(log))] == [
        "it is cut short: there is no CheckSum",
        f"its CheckSum should be {(int(ORDER[-4:-1]) + 1) % 256:03}",
        f"its BodyLength should be {length - 1}",
        None,
        "it is cut short: there is no CheckSum",
    ]


def test_a_message_quoted_from_its_type_on_is_read():
    assert [entry.fields for entry in read(b"sent 35=D|54=2\n")] == [[("35", "D"), ("54", "2")]]


def test_a_message_that_never_ends_is_given_up():
    def endless():
        yield b"8=FIX.4.4|9=5|35=B|58="
        while True:
            yield b"x" * (1 << 20)

    assert "cut short" in next(entries(endless())).problem


def test_text_cannot_steer_the_terminal(command, tmp_path):
    (tmp_path / "fix.log").write_bytes(b"\x1b[31m" + frame((35, "B"), (58, "\x1b[2J")))
    assert "\x1b" not in command("decode", tmp_path / "fix.log").out


def test_a_file_that_is_missing_or_not_fix_is_named(command, tmp_path):
    assert "absent.log: No such file" in command("decode", tmp_path / "absent.log").error
    (tmp_path / "notes.txt").write_text("nothing here")
    assert "no FIX message in" in command("decode", tmp_path / "notes.txt").error


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
async def test_it_follows_a_pipe_and_stops_on_ctrl_c(spawn):
    process = await spawn("decode", "--json")
    for message in (ORDER, ORDER.replace(b"THEM", b"T") + b"\n"):
        process.stdin.write(message)
        assert json.loads(await process.stdout.readline())["type"] == "NewOrderSingle"
    process.send_signal(signal.SIGINT)
    assert (await process.wait(), await process.stderr.read()) == (130, b"")


@pytest.mark.parametrize(
    ("options", "types"),
    [
        (["--type", "D,5"], ["NewOrderSingle", "Logout"]),
        (["--type", "logon", "--type", "D"], ["NewOrderSingle", "Logon"]),
        (["--tag", "Text"], ["NewOrderSingle", "Logout"]),
        (["--tag", "58", "--tag", "side=buy"], ["NewOrderSingle"]),
        (["--tag", "54=2"], []),
        (["--tag", "554=hush|hush"], []),
    ],
)
def test_a_gzipped_log_is_filtered_by_type_and_tag(command, tmp_path, options, types):
    (tmp_path / "fix.log.gz").write_bytes(gzip.compress(ORDER) + gzip.compress(LOGON + REFUSAL))
    result = command("decode", tmp_path / "fix.log.gz", "--json", *options)
    assert (result.status, [json.loads(line)["type"] for line in result.out.splitlines()]) == (0, types)


def test_a_bad_filter_or_a_cut_archive_is_named(command, tmp_path):
    (tmp_path / "fix.log.gz").write_bytes(gzip.compress(ORDER)[:-9])
    assert "cannot be unpacked" in command("decode", tmp_path / "fix.log.gz").error
    assert "'Prise' is neither" in command("decode", "--tag", "Prise=1").error
    assert "'NewOrder' is neither" in command("decode", "--type", "NewOrder").error


def test_one_line_names_standard_tags_that_no_venue_of_ours_uses(command, tmp_path):
    allocation = frame((35, "J"), (49, "US"), (56, "THEM"), (34, 7), (70, "A 1"), (54, 1), (600, "X\n"), (1617, 1))
    (tmp_path / "fix.log").write_bytes(allocation)
    assert command("decode", "--one-line", tmp_path / "fix.log").out == (
        'J  US -> THEM  #7  AllocID="A 1" Side=buy LegSymbol=X\\n StreamAsgnType=1\n'
    )
