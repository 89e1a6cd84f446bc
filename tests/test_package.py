"""What importing the package costs."""

import subprocess
import sys

HEAVY = ("pandas", "polars", "numpy", "IPython", "matplotlib", "openpyxl", "psycopg", "pyarrow")
UPPER_LAYERS = ("member_sdk.backtest", "member_sdk.cli", "member_sdk.desk", "member_sdk.sandbox")


def test_importing_the_clients_loads_no_extra_and_no_upper_layer():
    loaded = subprocess.check_output([sys.executable, "-c", "import sys, member_sdk; print(*sys.modules)"], text=True)

    assert "member_sdk.venues.ptgw" in loaded.split()
    assert [name for name in loaded.split() if name in HEAVY + UPPER_LAYERS] == []
