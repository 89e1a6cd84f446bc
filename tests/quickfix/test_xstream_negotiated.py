"""X-stream's negotiated trades against QuickFIX, which checks each of our reports against tables 22 and 24."""

import pytest

from tests.quickfix.venues import XStream

TERMS = "828=22|55=GP|762=PUBLIC|31=295.5|32=1000"
PARTIES = "453=2|448=BRK02|447=C|452=17|448=TRADER2|447=C|452=37"
ALLEGED, DECLINED, CONFIRMED = "487=0|856=1|573=1", "487=2|856=3|573=1", "487=2|856=0|150=F|573=0|880=T1"
SALE, PURCHASE = f"552=1|54=2|{PARTIES}|1=ACC001", f"552=1|54=1|{PARTIES}"


class Negotiating(XStream):
    def on_request(self, request, frame):
        if request[856] != "0":
            state = CONFIRMED if request[856] == "2" else DECLINED
            self.send(f"35=AE|571={request[572]}|{state}|{TERMS}|{SALE if request[54] == '2' else PURCHASE}")
        elif request[552] == "2":
            self.send(f"35=AE|571=M3|572={request[571]}|{CONFIRMED}|{TERMS}|552=2|54=1|1=A|54=2|1=B")
        else:
            self.send(f"35=AR|571={request[571]}|939=0|17=E1")
            self.send(f"35=AE|571=M1|572={request[571]}|17=E1|{ALLEGED}|{TERMS}|{SALE}")


@pytest.fixture
async def venue(start):
    return await start(Negotiating)


async def test_the_dictionary_takes_a_submission_a_withdrawal_and_a_cross(client):
    sale = await client.negotiated.sell("GP", 1000, "295.5", counterparty="TRADER2")
    await sale.withdraw()
    buyer, seller = {"account": "A", "investor": "I1"}, {"account": "B", "investor": "I2", "account_type": "investor"}
    cross = await client.negotiated.cross("GP", 1000, "295.5", buyer=buyer, seller=seller)

    assert (sale.status, cross.status, client.positions) == ("declined", "confirmed", {})


async def test_a_lost_allegation_is_resent_with_its_groups_and_accepted(venue, client):
    await venue.lose_next("out")
    venue.send(f"35=AE|571=M2|17=E2|{ALLEGED}|{TERMS}|{PURCHASE}")
    await venue.show_gap()

    trade = await (await anext(client.negotiated.alleged())).accept(side="buy", quantity=1000)

    assert (trade.counterparty, client.positions) == ("TRADER2", {"GP": 1000})
