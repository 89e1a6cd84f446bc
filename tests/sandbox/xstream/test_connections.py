"""Several traders on one connection, and several connections of one firm."""


async def test_each_order_names_the_trader_on_whose_behalf_it_came(join):
    """XS-3."""
    desk = await join("BRK02", "ANNA", traders=["ANNA", "BILAL"])
    for trader in "ANNA", "BILAL":
        (ack,) = await desk.ask("D", f"11={trader}", header=f"50={trader}")
        assert f"448=BRK02|447=C|452=1|448={trader}|447=C|452=12" in ack
    (refusal,) = await desk.ask("D", "11=C", header="50=TRADER1")
    refusal.check("35=j|380=6|379=C")


async def test_another_connection_reaches_an_order_only_by_its_order_id(trader, join):
    """XS-14, XS-15."""
    other = await join("DESK02", firm="MEMBER01")
    order_id = (await trader.answer("D", "11=A"))[37]

    (await other.answer("F", "11=X|41=A")).check("35=9|58=Unknown order")
    (await other.answer("H", f"37={order_id}")).check("150=I|39=0|448=MEMBER01")
    (await other.ask("F", f"11=Y|41=NONE|37={order_id}"))[-1].check("150=4|11=Y|797=")

    (unsolicited,) = await trader.drain()
    unsolicited.check(f"150=4|11=A|41=|37={order_id}|797=")


async def test_an_order_amended_from_another_connection_trades_there_and_is_copied_back(venue, trader, join):
    other = await join("DESK02", firm="MEMBER01")
    order_id = (await trader.answer("D", "11=A"))[37]
    venue.fill(order_id, 100)
    early = await trader.receive()
    new_id = (await other.answer("G", f"11=B|41=NONE|37={order_id}|38=400"))[37]
    await trader.expect("8", f"150=5|11=A|41=|37={new_id}|38=400|797=")

    venue.fill(new_id, 50)
    await other.expect("8", "150=F|11=B|797=")
    await trader.expect("8", "150=F|11=A|797=Y")
    assert (venue.positions, venue.positions_of("DESK02")) == ({"GP": -100}, {"GP": -50})

    venue.bust(early[17])
    await trader.expect("8", "150=H|797=")
    await other.expect("8", "150=H|797=Y")


async def test_a_drop_copy_session_sees_its_own_firms_reports_only(trader, join):
    """XS-32."""
    copy = await join("COPY01", firm="MEMBER01", drop_copy=True)
    rival = await join("BRK02")
    await rival.ask("D", "11=R")
    await trader.ask("D", "11=BAD|55=NOPE")
    originals = await trader.ask("D", "11=A|44=295")

    copies = await copy.drain()

    assert [(reply[17], reply[797]) for reply in copies] == [(reply[17], "Y") for reply in originals]
    assert len(copies) == 2


async def test_an_order_from_a_terminal_has_no_client_id_and_can_be_managed_on_a_later_day(venue, trader):
    """XS-21, XS-32."""
    order_id = venue.enter_order("GP", "sell", 500, "299", good_till_cancelled=True)
    await trader.expect("8", f"150=0|11=|37={order_id}|44=299|59=1")
    venue.next_day()
    await trader.start()
    trader.send("2", "7=2|16=2")
    await trader.expect("8", f"150=0|11=|37={order_id}")

    (await trader.answer("G", f"11=A|41=NONE|37={order_id}|44=298")).check("150=5|11=A|41=")
    (await trader.ask("F", "11=B|41=A"))[-1].check("150=4|41=A")
