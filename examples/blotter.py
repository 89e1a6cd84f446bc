"""Report blotter.csv to a simulated OBOE, twice: the second run finds nothing left to send."""

import asyncio
from pathlib import Path

from member_sdk import OboeReporter
from member_sdk.desk.blotter import report_blotter
from member_sdk.sandbox import OboeSandbox

BLOTTER = Path(__file__).with_name("blotter.csv")


async def main() -> None:
    # For the real venue: OboeReporter(OboeConfig.load("desk.toml", "dublin"))
    async with OboeSandbox() as venue, OboeReporter(venue.config()) as oboe:
        result = await report_blotter(oboe, BLOTTER)
        for row in result.rows:
            print(row.id, row.status, row.trade_id, row.publication_time, *row.warnings)

        again = await report_blotter(oboe, BLOTTER)
        print(f"already reported: {sum(row.already_reported for row in again.rows)}; at the venue: {len(venue.trades)}")


if __name__ == "__main__":
    asyncio.run(main())
