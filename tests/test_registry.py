"""The registry is all that the CLI, the desk and the fixtures know of the venues."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import member_sdk
import member_sdk_pytest
from member_sdk import desk, sandbox
from member_sdk.venues import VENUES

FIFTH = 'VENUES["fifth"] = Venue("fifth", "Fifth", "lisbon", "FifthClient", "FifthConfig", "FifthSandbox")\n'
FIFTHS_FILES = {
    "venues/fifth/__init__.py": "",
    "venues/fifth/template.toml": "# its_own = 1\n",
    "venues/fifth/client.py": "from member_sdk import PtgwSubscriber as FifthClient",
    "venues/fifth/config.py": "from member_sdk import PtgwConfig as FifthConfig",
    "sandbox/fifth/__init__.py": "from member_sdk.sandbox import PtgwSandbox as FifthSandbox",
}
FIFTHS_TEST = """
from member_sdk import desk
from member_sdk.cli import main

def test_it(blocking_fifth, capsys):
    assert blocking_fifth.client.connected and isinstance(blocking_fifth.client, desk.FifthClient)
    assert main(["init", "fifth", "--output", "-"]) == 0
    assert {"[lisbon]", "# its_own = 1"} <= set(capsys.readouterr().out.splitlines())
"""


def test_every_venue_package_is_registered():
    folder = Path(member_sdk.venues.__file__).parent

    assert {client.parent.name for client in folder.glob("*/client.py")} == set(VENUES)


@pytest.mark.parametrize("venue", VENUES.values(), ids=list(VENUES))
def test_a_registered_venues_classes_are_exported(venue):
    assert venue.config.model_fields["venue"].default == venue.name
    assert venue.client is getattr(member_sdk, venue.client_name)
    assert venue.sandbox is getattr(sandbox, venue.sandbox_name)
    assert {venue.client_name, venue.config_name, venue.sandbox_name} <= set(desk.__all__)


def test_a_fifth_venue_needs_only_its_folders_and_one_line(tmp_path):
    for package in member_sdk, member_sdk_pytest:
        shutil.copytree(Path(package.__file__).parent, tmp_path / package.__name__)
    for name, text in FIFTHS_FILES.items():
        path = tmp_path / "member_sdk" / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
    with (tmp_path / "member_sdk/venues/__init__.py").open("a") as registry:
        registry.write(FIFTH)
    (tmp_path / "test_fifth.py").write_text(FIFTHS_TEST)
    command = [sys.executable, "-m", "pytest", "-p", "member_sdk_pytest", "test_fifth.py"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}

    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    assert run.returncode == 0, run.stdout + run.stderr
