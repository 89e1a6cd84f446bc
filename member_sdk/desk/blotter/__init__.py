"""A desk's blotter, from a CSV file, an Excel sheet or a DataFrame to trade reports on OBOE.

```python
async with OboeReporter(config) as oboe:
    result = await report_blotter(oboe, "blotter.xlsx", timezone="Europe/Dublin", output="result.xlsx")
```
"""

from member_sdk.desk.blotter.model import Blotter, BlotterChange, BlotterError, BlotterRow
from member_sdk.desk.blotter.reading import read_blotter
from member_sdk.desk.blotter.reporting import report_blotter
from member_sdk.desk.blotter.results import BlotterResult, RowResult, RowStatus
from member_sdk.tables import Remark

__all__ = [
    "Blotter",
    "BlotterChange",
    "BlotterError",
    "BlotterResult",
    "BlotterRow",
    "Remark",
    "RowResult",
    "RowStatus",
    "read_blotter",
    "report_blotter",
]
