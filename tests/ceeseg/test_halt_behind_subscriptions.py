"""The kill switch does not queue behind market data."""

from member_sdk.fix.identifiers import check_isin
from tests.ceeseg.desk import Desk


def isins(count):
    found = []
    for number in range(10 * count):
        try:
            found.append(check_isin(f"AT{number:010}"))
        except ValueError:
            continue
    return found


async def test_a_halts_cancels_overtake_200_subscriptions_that_wait_for_max_rate(stage):
    desk = await Desk.open(stage, max_rate=10)
    for number in range(3):
        await stage.skip(2)
        await desk.place(id=f"order-{number}", ack=f"150=0|39=0|37=70{number}")
    await stage.skip(2)
    stage.spawn(anext(desk.trader.market_data.books(*isins(200))))
    for _ in range(10):  # all that one second allows
        await desk.line.expect("V")

    halting = stage.spawn(desk.trader.halt())
    await stage.skip(2)

    cancels = [await desk.line.expect("F") for _ in range(3)]
    await desk.line.expect("V")
    for number, cancel in enumerate(cancels):
        desk.line.send(desk.report(cancel, f"150=4|39=4|41={cancel[41]}|37=70{number}"))
    result = await halting
    assert (result.cancelled, result.failed) == (["order-0", "order-1", "order-2"], {})
