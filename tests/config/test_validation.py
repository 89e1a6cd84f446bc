"""The keys that all venues share, checked in each of the four."""

import pytest
from pydantic import ValidationError

from member_sdk import CeesegConfig, OboeConfig, PtgwConfig, XStreamConfig

SHARED = {"host": "gateway.example", "port": 1, "sender_comp_id": "US", "target_comp_id": "THEM", "password": "Hush-1"}
OWN = {
    CeesegConfig: {},
    XStreamConfig: {"username": "USER", "trader": "TRADER1"},
    OboeConfig: {"lei": "635400TESTMEMBER0114", "trader": "TRADER01"},
    PtgwConfig: {},
}


@pytest.fixture(params=OWN, ids=lambda model: model.__name__)
def build(request):
    return lambda **values: request.param(**SHARED | OWN[request.param] | values)


BAD = {
    "host": ["", "tcp://gateway.example", "two words"],
    "port": [0, 65536, "fix", 1.5],
    "sender_comp_id": ["", "A\x01B", "A\nB"],
    "password": ["", "Hush\x01", "Hush-ü"],
    "heartbeat": [0, -30],
    "timeout": [0, float("nan"), float("inf")],
    "max_rate": [0],
    "alternates": [["backup.example"], ["backup.example:fix"], "backup.example:1"],
    "timezone": ["Vienna", "../etc", ""],
    "day_start": ["25:00", "06:00+01:00"],
    "journal": ["", "mysql://me:Hush@db.example/desk"],
    "no_such_key": [1],
}


def test_a_bad_value_is_refused_by_name_without_echoing_a_secret(build):
    for key, values in BAD.items():
        for value in values:
            with pytest.raises(ValidationError) as raised:
                build(**{key: value})
            assert {error["loc"][0] for error in raised.value.errors()} == {key}
            assert "Hush" not in str(raised.value)


def test_no_password_is_in_a_repr(build):
    config = build(journal="postgresql://me:Hush-2@db.example/desk", tls={"key_password": "Hush-3"})
    assert "Hush" not in repr(config) + str(config)
    assert "postgresql://me:***@db.example/desk" in repr(config)


def test_a_config_cannot_be_changed(build):
    with pytest.raises(ValidationError, match="frozen"):
        build().port = 2
