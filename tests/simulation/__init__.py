"""Deterministic simulation: each real client, engine and journal against its sandbox, on a virtual clock.

    python -m tests.simulation --schedules 20000 [--jobs N] [--first SEED]
    python -m tests.simulation --seed SEED        # replays one schedule, and prints all that happened in it

A seed decides everything: the venue, the calls, the faults and the ids on the wire. Most schedules are short, and
all from seed 1,000,000 on are long.

    loop, network, disk     the machine: virtual time, lines that fail, a journal store that fails
    process                 one life of the client, from its start to its close or its death
    run, faults             one schedule: business and faults, then calm, then the verdict
    calls                   what each call was told, held against what the venue did
    desk                    what a venue's user does and expects; trading, reporting and feed are the three kinds
    part, tape              one part of a trading desk, and the venue's trades that every part is held against
    orders, quotes, agreed  the parts that trade: in the book, by quote, and off the book or by negotiation
    controls                the parts that hold them back: risk limits and the kill switch
    verdict                 what a failure is, and the only differences that are allowed
"""
