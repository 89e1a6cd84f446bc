"""A raw member for the trading venues, whose tests state only how a request differs from the usual one."""

from tests.sandbox.member import Member, pairs


class Trader(Member):
    def __init__(self, venue, begin_string, usual, *, header="", **options):
        super().__init__(venue, begin_string, **options)
        self._usual = usual
        self._header = header

    async def start(self):
        """Log on for the first time in the day, and pass over the venue's greeting."""
        self.next_out = 1
        await self.logon()
        await self.drain()

    def request(self, msg_type, fields, groups="", *, header=""):
        """Send a request. `fields` change the usual ones; `"44="` leaves one out."""
        body = dict(pairs(f"{self._usual[msg_type]}|{fields}"))
        plain = "|".join(f"{tag}={value}" for tag, value in body.items() if value)
        self.send(msg_type, f"{plain}|{groups}", header=f"{self._header}|{header}")

    async def ask(self, msg_type, fields, groups="", *, header=""):
        """Send a request and return all the replies."""
        self.request(msg_type, fields, groups, header=header)
        return await self.drain()

    async def answer(self, msg_type, fields, groups=""):
        """Send a request that must have exactly one reply."""
        (reply,) = await self.ask(msg_type, fields, groups)
        return reply
