"""The short cut for routine reports leaves everything as the ledger alone would."""

from collections import Counter
from random import Random

import pytest

from member_sdk import Side
from member_sdk.client.request import Request
from member_sdk.fix.values import write_clock
from member_sdk.journal.records import Kind
from member_sdk.journal.series import Series
from member_sdk.journal.store import Checkpoint
from member_sdk.trading.routine import Routine
from member_sdk.trading.state import CANCEL, NEW
from tests.faults.stage import available, trading_venues
from tests.fix.reference import frame
from tests.scripted import CEESEG, ISIN, XSTREAM

MORNING, DAY = 1773133200.0, 86400
NAMES = {"host": "h", "port": 1, "sender_comp_id": "A", "target_comp_id": "B", "password": "p", "journal": ":memory:"}


class Story:
    """A few orders' lives, told straight to the fold: mostly as they should go, with a random oddity now and then."""

    def __init__(self, venue, instrument, seed):
        self._client = venue.client(venue.config(**NAMES | venue.settings))
        self._core, self._instrument, self._random = self._client._core, instrument, Random(seed)
        self._at, self._number, self._filled = MORNING, 0, {}

    async def tell(self):
        """Return what a checkpoint would hold after each step, with who was woken and whose risk has changed."""
        core, states = self._core, []
        await core.journal.open()
        for _ in range(40):
            self._at += self._usually(1, DAY)
            self._number += 1
            self._woken, touched = set(), set()
            core.ledger.account.touch = touched.add
            self._step()
            checkpoint = Checkpoint()
            for derived in core.journal.derived:
                derived.save(checkpoint)
            woken = {getattr(subject, "name", subject) for subject in self._woken if isinstance(subject, str | Series)}
            states.append((checkpoint, set(core.orders.open), woken, touched))
            if self._usually(False, True):
                core.journal.checkpoint()
        await core.journal.store.close()
        return states

    def _usually(self, usual, *others):
        return usual if self._random.random() < 0.93 else self._random.choice(others)

    def _step(self):
        if not self._filled or self._random.random() < 0.2:
            self._place(f"O{self._number}")
            return
        id = self._random.choice([*self._filled][-2:])
        if self._random.random() < 0.08 and id in self._core.orders:
            self._send(cancel := Request(f"C{id}", CANCEL, id, ""), "F", b"")
            cancel.send_again = self._random.random() < 0.5
        else:
            self._report(id, self._usually("F", "0", "4", "H"))

    def _place(self, id):
        self._filled[id] = 0
        if self._usually(False, True):
            self._report(id, "0", copy="Y")
            return
        side = self._random.choice([Side.BUY, Side.SELL])
        unpriced = {"order_type": "market_to_limit"} if self._instrument == ISIN else {}
        price, options = self._random.choice([("9.50", {})] * 4 + [(None, unpriced)])
        ticket = self._client._trading.templates.new_order(self._instrument, side, 40, price, options)
        request = Request(id, NEW, id, ticket.template.market, terms=self._usually(ticket, None))
        self._send(request, *ticket.write(id, write_clock(self._at)))
        if self._usually(True, False):
            self._report(id, self._usually("0", "A", "F"))

    def _send(self, request, msg_type, body):
        self._core.requests.unjournalled[request.id] = request
        self._fold(Kind.SENT, frame(b"35=%s\x01%s" % (msg_type.encode(), body)), request.note(request.id))

    def _report(self, id, kind, copy=None):
        usually, quantity = self._usually, self._usually(self._random.choice([10, 20]), 0, -10, "10.0", 50)
        self._filled[id] += {"F": 1, "H": -1}.get(kind, 0) * int(float(quantity))
        filled = self._filled[id] = usually(self._filled[id], self._filled[id] + 10)
        fields = {
            150: kind,
            39: usually("4" if kind == "4" else "2" if filled >= 40 else "1" if filled else "0", *"0124E9", None),
            11: usually(id, None, "other", f"C{id}", f"O{self._number - 1}"),
            37: usually(f"V{id}", "NONE", "V0", None),
            55: self._instrument,
            48: self._instrument,
            54: "1",
            17: usually(f"E{self._number:03}", f"E{self._number - 1:03}", "A", None),
            880: usually(self._number, None, "a/b"),
            14: usually(filled, f"{filled}.0", f"0{filled}", None, 0, "junk"),
            31: usually("9.25", "+09.250", "925E-2", None, "junk"),
            32: usually(quantity, f"0{quantity}", None, "junk"),
            60: usually(write_clock(self._at), "20260310-23:59:60", "99991231-23:59:60", None, "junk"),
            797: copy,
            38: 40,
            40: usually("2", "1", "K"),
            44: usually("9.50", None),
        }
        text = "".join(f"{tag}={value}|" for tag, value in fields.items() if value is not None)
        self._fold(Kind.RECEIVED, frame(f"35=8|{text}".replace("|", "\x01").replace("/", "|").encode()))

    def _fold(self, kind, data, note=None):
        journal = self._core.journal
        record = journal.append(kind, self._number, self._at, data, note)
        journal.commit()
        journal.fold([record], lambda record, events: self._woken.update(events))


@pytest.mark.parametrize(("venue", "instrument"), [(CEESEG, ISIN), (XSTREAM, "GP")], ids=["ceeseg", "xstream"])
async def test_the_short_cut_changes_nothing(venue, instrument, monkeypatch, caplog):
    taken, short_cuts = Counter(), {name: getattr(Routine, name) for name in ("acknowledgement", "fill")}

    def counted(name):
        def take(*arguments):
            taken[name, result := short_cuts[name](*arguments)] += 1
            return result

        return take

    for seed in range(120):
        stories = []
        for make in (counted, lambda name: lambda *arguments: False):
            for name in short_cuts:
                monkeypatch.setattr(Routine, name, make(name))
            stories.append(await Story(venue, instrument, seed).tell())
        for step, (quick, plain) in enumerate(zip(*stories, strict=True)):
            assert quick == plain, f"seed {seed}, step {step}"

    assert len(taken) == 4
    assert min(taken.values()) > 50
    assert not [record for record in caplog.records if record.exc_info]


@trading_venues
@pytest.mark.parametrize("id", ["plain", "a|b", "|" * 11])
async def test_a_fill_is_stored_whole_whatever_its_ids_hold(stage, id):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line, id=id)
    line.send(stage.says.fill(request, 100, 100))
    await order.done()
    fills = await available(client.fills())
    await stage.close(client, line)

    assert [(fill.id, fill.exec_id, fill.ref_exec_id, fill.is_copy) for fill in fills] == [(id, "E100", None, False)]
    assert await available(client.fills()) == fills
