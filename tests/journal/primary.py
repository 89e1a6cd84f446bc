"""A process that enters orders until it is stopped. Its argument is its config, as JSON."""

import asyncio
import json
import sys
from itertools import count

from member_sdk import CeesegConfig, CeesegTrader, MemberSdkError
from member_sdk.journal import postgres
from tests.journal.support import ERSTE


async def main():
    postgres.RENEWAL = 0.1
    async with CeesegTrader(CeesegConfig(**json.loads(sys.argv[1]))) as trader:
        try:
            for number in count(1):
                await trader.buy(ERSTE, number, price="44.00", id=f"order-{number}")
        except MemberSdkError as error:
            print(error)


if __name__ == "__main__":
    asyncio.run(main())
