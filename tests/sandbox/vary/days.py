"""One scripted day at each venue, played by a raw member who asks again whenever it is turned away."""

import asyncio
from dataclasses import dataclass, field
from functools import cache
from types import SimpleNamespace

from member_sdk.sandbox import CeesegSandbox, OboeSandbox, PtgwSandbox, XStreamSandbox
from tests.sandbox import ceeseg
from tests.sandbox.oboe import conftest as oboe
from tests.sandbox.ptgw import conftest as ptgw
from tests.sandbox.xstream import conftest as xstream

SEEDS = range(16)
LONGEST_NIGHT = 90


class Loop(asyncio.SelectorEventLoop):
    """Its time runs slowly and can jump ahead, so that the script decides when a throttle or a night ends."""

    skipped = 0

    def time(self):
        return super().time() / 10 + self.skipped


def skip(seconds):
    asyncio.get_running_loop().skipped += seconds


def number(reply, tag):
    return None if reply[tag] is None else int(reply[tag])


@dataclass
class Day:
    liberties: dict = field(default_factory=dict)
    heard: list = field(default_factory=list)
    """Every message from the venue, in order."""
    steps: dict = field(default_factory=dict)
    """The messages that each named step brought, without those of attempts that were turned away."""
    books: object = None

    def __getitem__(self, step):
        return self.steps[step]


class Script:
    def __init__(self, venue, member):
        self.venue, self.member, self.day = venue, member, Day(venue.liberties)

    async def hear(self, step, first=()):
        replies = self.day.steps[step] = [*first, *await self.member.drain()]
        self.day.heard += replies
        return replies

    async def log_on(self, step="logon", fields=""):
        return await self.hear(step, [await self.member.logon(fields)])

    async def ask(self, step, send, turned_away):
        for attempt in range(10):
            send(attempt)
            if not any(map(turned_away, await self.hear(step))):
                return
        raise AssertionError(f"{step} is refused for ever")

    async def refused_logon(self, step, fields=""):
        self.day.steps[step] = [await self.member.logon(fields)]
        self.day.heard += self.day[step]

    async def finish(self, books):
        """Ask for the day's messages again, log out, and try to log on at night and in the morning."""
        self.day.books = books
        self.member.send("2", "7=1|16=0")
        await self.hear("resend")
        self.member.send("5")
        self.day.steps["logout"] = [await self.member.receive()]
        self.day.heard += self.day["logout"]
        await self.refused_logon("wrong password", "554=wrong")
        await self.member.disconnect()
        self.venue.next_day()
        self.member.next_out = 1
        await self.refused_logon("night")
        await self.member.disconnect()
        skip(LONGEST_NIGHT)
        await self.refused_logon("morning")
        return self.day


def requester(script, turned_away, pause=0):
    """Sends a trader's usual request. A request that is made again has new ids, in place of each `#`."""

    async def request(step, msg_type, fields, groups="", header=""):
        def send(attempt):
            skip(pause)
            script.member.request(msg_type, fields.replace("#", str(attempt)), groups, header=header)

        await script.ask(step, send, turned_away)

    return request


async def xstream_day(vary):
    def turned_away(reply):
        failed_status = reply[790] and reply[39] == "8" and reply[58] != "Unknown order"
        return failed_status or (reply.type == "j" and number(reply, 380) == 4)

    async with XStreamSandbox(clock=lambda: xstream.NOW, vary=vary) as venue, xstream.Trader(venue) as member:
        script = Script(venue, member)
        request = requester(script, turned_away)
        await script.log_on()
        await request("order", "D", "11=A|59=0|58=note")
        await request("replace", "G", "11=B|41=A|38=400")
        venue.fill(venue.orders[0].order_id, 100)
        await script.hear("fill")
        venue.fill(venue.orders[0].order_id, 100, "296.5")
        venue.bust((await script.hear("second fill"))[0][17])
        await script.hear("bust")
        venue.reject_next("No")
        await request("refused cancel", "F", "11=C|41=B")
        for repetition in range(4):
            await request("status", "H", f"11=B|790=S{repetition}")
        await request("cancel", "F", "11=D|41=B")
        await request("ended status", "H", "11=D|790=T")
        await request("unknown status", "H", "11=X|790=U")
        await request("unknown cancel", "F", "11=E|41=X")
        await request("immediate", "D", "11=F|59=3|38=10|44=295")
        await request("malformed", "D", "11=G|54=9")
        await request("unauthorised", "F", "11=H")
        sale = "552=1|54=2|453=1|448=OUTSIDER|447=C|452=37|1=ACC001"
        await request("refused deal", "AE", "571=S0|55=NONE", sale)
        await request("deal", "AE", "571=S1", sale)
        (deal,) = venue.negotiated_trades
        venue.accept_trade(deal.exec_id)
        await script.hear("confirmed")
        orders = [(order.cl_ord_ids, order.quantity, order.filled, order.status) for order in venue.orders]
        return await script.finish((orders, venue.positions))


async def ceeseg_day(vary):
    def turned_away(reply):
        return (reply.type == "j" and number(reply, 380) == 0) or (reply[150] == "I" and reply[39] == "8")

    clock = {"clock": lambda: ceeseg.NOW}
    async with CeesegSandbox(**clock, vary=vary) as venue, ceeseg.Trader(venue, logon="108=3000") as member:
        script = Script(venue, member)
        request = requester(script, turned_away, pause=1)
        await script.log_on()
        await request("subscription", "AD", "568=T|569=1|263=1")
        await request("order", "D", "11=A|526=ref|58=note|18=c|59=0")
        venue.fill(venue.orders[0].order_id, 40)
        await script.hear("fill")
        venue.fill(venue.orders[0].order_id, 10)
        await script.hear("second fill")
        venue.bust("B000000000200230515")
        await script.hear("bust")
        await request("trailing", "D", "11=S|54=2|40=3|44=|99=2|423=1", header="57=IO")
        await request("mass status", "AF", "584=M#|585=7")
        await request("trailing status", "H", "790=H#|11=S|54=2")
        await request("replace", "G", "11=B|41=A|38=30")
        await request("resting", "D", "11=C")
        await request("cancel", "F", "11=D|41=C")
        await request("unknown cancel", "F", "11=E|41=X")
        await request("rejected", "D", "11=F|15=USD")
        await request("malformed", "D", "11=G|54=9")
        await requester(script, lambda reply: reply.type == "j", pause=1)("unknown status", "H", "790=U#|11=X")
        copy = venue.enter_elsewhere(ceeseg.ISIN, "buy", 10, "44.00")
        venue.replace_elsewhere(copy, quantity=20)
        await script.hear("copy")
        venue.fill(venue.enter_elsewhere(ceeseg.ISIN, "buy", 5, "45.00", source="non_persistent"))
        await script.hear("non-persistent")
        await request("quote", "S", "117=Q|537=1")
        venue.fill_quote(ceeseg.ISIN, "bid", 10)
        await script.hear("quote fill")
        match_id = venue.allege_trade(ceeseg.ISIN, "buy", 1000, "45.00")
        await script.hear("alleged")
        own_side = "552=1|54=1|528=P|453=1|448=MEMBER01TRD001|447=D|452=12"
        await request("accepted", "AR", f"571=O|880={match_id}", own_side)
        await request("securities", "x", "320=L")
        await request("book", "V", "262=V", f"267=1|269=0|146=1|48={ceeseg.ISIN}|22=4")
        for _ in range(25):
            member.request("a", "")
        await script.hear("burst")
        for _ in range(5):
            skip(1)
            await script.hear("after the burst")
        orders = [(order.cl_ord_ids, order.quantity, order.filled, order.status) for order in venue.orders]
        return await script.finish((orders, venue.positions))


async def oboe_day(vary):
    async with OboeSandbox(clock=oboe.clock, vary=vary) as venue, oboe.oboe_member(venue) as member:
        script = Script(venue, member)

        async def report(step, fields):
            await script.ask(step, lambda _: member.send("AE", fields), lambda reply: number(reply, 380) == 4)

        await script.log_on()
        for repetition in range(5):
            await report("report", oboe.report({"571=R1": f"571=N{repetition}"}, "1041=REF|5681=BB,SS"))
        await report("deferred", oboe.report(oboe.LARGE))
        await report("amendment", oboe.change(2, next(iter(venue.trades)), {"32=1000": "32=900"}))
        await report("malformed", oboe.report({"54=1": "54=9"}))
        await report("incomplete", oboe.report({"487=0": "487=1"}))
        venue.gui_amend(venue.gui_report().trade_id, quantity=5)
        venue.publish_deferred()
        await script.hear("notices")
        return await script.finish(venue.trades)


async def ptgw_day(vary):
    async with PtgwSandbox(clock=ptgw.clock, alternate=True, vary=vary) as venue, ptgw.ptgw_member(venue) as member:
        script = Script(venue, member)

        async def request(step, msg_type, fields):
            def send(_):
                skip(6)  # more than five refusals in 30 seconds end the session
                member.send(msg_type, fields)

            await script.ask(step, send, lambda reply: number(reply, 380) == 0 or number(reply, 1354) == 1)

        await script.log_on()
        venue.cancel_trade(venue.trade())
        venue.trade(partition="2", match="rfq")
        await script.hear("trades")
        await member.disconnect()
        venue.trade()
        await script.log_on("second logon")
        member.send("0")
        await script.hear("in step")
        await request("query", "AD", "568=Q|569=0")
        await request("last", "BW", "1346=L|1347=2|1351=1|1355=3")
        for _ in range(4):
            await request("retransmission", "BW", "1346=R|1347=0|1351=1|1355=1|1182=1|1183=0")
        await request("malformed", "AD", "568=Q|569=9")

        host, _, port = venue.settings()["alternates"][0].rpartition(":")
        async with ptgw.ptgw_member(venue) as stray:
            stray.venue = SimpleNamespace(host=host, port=int(port))
            try:
                script.day.steps["standby"] = [await stray.logon()]
            except (asyncio.IncompleteReadError, ConnectionError):
                script.day.steps["standby"] = []
        return await script.finish(venue.trades)


SCRIPTS = {"ceeseg": ceeseg_day, "xstream": xstream_day, "oboe": oboe_day, "ptgw": ptgw_day}


def play(venue, vary):
    with asyncio.Runner(loop_factory=Loop) as runner:
        return runner.run(SCRIPTS[venue](vary))


day = cache(play)
