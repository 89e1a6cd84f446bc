"""A replace whose confirmation is lost with the end of the day."""

from datetime import timedelta

from tests.faults.stage import MORNING


async def test_the_morning_s_restatement_under_its_cl_ord_id_shows_that_it_took_effect(stage):
    router, line = await stage.connected()
    call = stage.spawn(router.buy("GP", 100, "290", time_in_force="gtc", id="order"))
    line.send(stage.says.acceptance(await line.expect("D")))
    stage.spawn((await call).replace(quantity=150, id="larger"))
    replace = await line.expect("G")
    await stage.kill(router, line)

    stage.set_clock(MORNING + timedelta(days=1))
    stage.next_out = 1
    router, _, line, logon = await stage.dialled()
    stage.welcome(line, logon)
    line.send(stage.says.report(f"150=0|39=0|17=R1|11={replace[11]}|14=0|151=150|59=1", order_id="7002"))
    await line.drain()

    order = router.orders["order"]
    assert (router.unresolved, order.quantity, order.order_id) == ([], 150, "7002")
