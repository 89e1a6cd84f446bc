"""The usual script of a venue's FIX conformance test, run against a sandbox.

For the real test, load the config of the venue's test environment, with `conformance = true`, and run each step when
the venue's tester asks for it.
"""

import asyncio

import simplefix

from member_sdk import XStreamRouter
from member_sdk.sandbox import XStreamSandbox


def message(msg_type, fields=()):
    result = simplefix.FixMessage()
    result.append_pair(35, msg_type)
    for tag, value in dict(fields).items():
        result.append_pair(tag, value)
    return result


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


async def main():
    async with XStreamSandbox() as venue, XStreamRouter(venue.config(conformance=True)) as router:
        test = router.conformance

        async def step(name, condition):
            await until(lambda: condition() and router.connected)
            print("passed:", name)

        await step("log on", lambda: True)

        await test.send(message("1", {112: "ARE-YOU-THERE"}))
        await step("a TestRequest is answered", lambda: any(sent.get(112) == b"ARE-YOU-THERE" for sent in venue.sent))

        number = test.next_number
        order = await router.buy("GP", 100, price="290.0")
        await test.resend(number)
        await order.refresh()
        await step("a PossDup resend makes no second order", lambda: len(venue.orders) == 1)

        await test.skip_numbers(5)
        await test.send(message("0"))
        await step("we fill a gap in our numbers", lambda: router.stats.resend_requests == 1)

        await test.send(message("0"), bad_checksum=True)
        await test.send(message("0"))
        await step("a bad checksum is ignored, and its number asked for", lambda: router.stats.resend_requests == 2)

        received = router.stats.messages_received
        await test.send(message("2", {7: 1, 16: 0}))
        await order.refresh()
        await step("the gateway's resend changes nothing", lambda: router.stats.messages_received > received)

        await test.send(message("4", {36: test.next_number + 100}))
        await order.refresh()
        await step("a SequenceReset moves our number on", lambda: test.next_number > 100)

        await test.drop_line()
        await step("we recover from a dropped line", lambda: router.stats.reconnects == 1)

        await test.send(message("0"), seq=1)
        await step("a number that is too low ends the connection", lambda: router.stats.reconnects == 2)

        await test.send(message("5"))
        await step("log out and on again", lambda: router.stats.reconnects == 3)

        # A tester may also ask for `await test.stop_heartbeats()`, and drops the line two or three intervals later.
        await order.cancel()
        await step("the order has come through it all, and is cancelled", lambda: order.status == "cancelled")


asyncio.run(main())
