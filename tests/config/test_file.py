"""Loading a config from TOML."""

from pathlib import Path

import pytest

from member_sdk import CeesegConfig, InvalidConfig, OboeConfig, PtgwConfig, XStreamConfig
from member_sdk.client.config_file import MAX_FILE_SIZE, model_for

VIENNA = """\
# Börse Wien
[vienna]
host = "gateway.example"
port = 9880
sender_comp_id = "US"
target_comp_id = "CEESEG"
"""
MODELS = {"ceeseg": CeesegConfig, "xstream": XStreamConfig, "oboe": OboeConfig, "ptgw": PtgwConfig}


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, table="vienna", **overrides):
        (tmp_path / "desk.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return CeesegConfig.load(tmp_path / "desk.toml", table, **overrides)

    return write_and_load


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("", "utf-8"), ("\ufeff", "utf-8"), ("\ufeff", "utf-16-le"), ("\ufeff", "utf-16-be"), ("", "cp1252")],
)
def test_a_file_loads_however_notepad_saved_it(load, tmp_path, mark, encoding, newline):
    text = VIENNA + "journal = 'Börse.db'"
    config = load((mark + text.replace("\n", newline)).encode(encoding))
    assert (config.port, config.journal) == (9880, tmp_path / "Börse.db")


def test_secrets_and_other_values_come_from_the_environment(load, monkeypatch):
    monkeypatch.setenv("PW", "Hush-1")
    monkeypatch.setenv("BACKUP", "backup.example:1")
    config = load(VIENNA + 'password = "${PW}"\nalternates = ["${BACKUP}"]', port=1)
    assert (config.password.get_secret_value(), config.alternates, config.port) == ("Hush-1", ("backup.example:1",), 1)


def test_the_venue_may_be_written_as_the_venue_writes_it(load):
    assert load(VIENNA + 'venue = "CEESEG"').venue == "ceeseg"


def test_paths_are_relative_to_the_file_and_not_to_the_working_folder(load, tmp_path):
    config = load(VIENNA + 'journal = "state/j.db"\ntls = { ca_file = "~/ca.pem" }')
    assert (config.journal, config.tls.ca_file) == (tmp_path / "state/j.db", Path.home() / "ca.pem")
    for location in (":memory:", "postgresql://db.example/desk"):
        assert load(VIENNA + f'journal = "{location}"').journal == location


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("hearbeat = 30", "hearbeat: is not known; did you mean 'heartbeat'?"),
        ("heartbeat = 5", "heartbeat: "),
        ('tls = { cafile = "ca.pem" }', "tls.cafile: is not known; did you mean 'ca_file'?"),
        ('password = "${NOT_SET_ANYWHERE}"', "password: the environment variable NOT_SET_ANYWHERE is not set"),
        ('journal = "${HOME}/j.db"', "journal: an environment variable must be the whole value"),
        (r'journal = "C:\temp\new.db"', "journal: has a control character; write a Windows path in single quotes"),
        ('venue = "oboe"', "venue: is 'oboe', and CeesegConfig is for 'ceeseg'"),
        ('password = ""', "password: must be filled in"),
    ],
)
def test_an_error_names_file_table_and_key(load, tmp_path, line, problem):
    with pytest.raises(InvalidConfig) as raised:
        load(VIENNA + line)
    assert str(raised.value).startswith(f"{tmp_path / 'desk.toml'} [vienna]: {problem}")


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("password = \u201cHush\u201d", "straight quotes"),
        ("password = Hush", "needs quotes"),
        (r'journal = "C:\Users\Hush.db"', "single quotes"),
    ],
)
def test_bad_toml_gets_its_line_and_a_hint_without_being_quoted(load, line, hint):
    with pytest.raises(InvalidConfig, match=f"line 7.*{hint}") as raised:
        load(f"{VIENNA}{line}\n")
    assert "Hush" not in str(raised.value).partition("TOML")[2]


def test_a_missing_table_or_file_suggests_the_nearest(load, tmp_path):
    with pytest.raises(InvalidConfig, match=r"no table \[VIENA\]; did you mean \[vienna\]"):
        load(VIENNA, "VIENA")
    with pytest.raises(InvalidConfig, match="it has vienna"):
        load(VIENNA, "dhaka")
    (tmp_path / "other.toml.txt").touch()
    with pytest.raises(InvalidConfig, match=r"cannot read .*did you mean other\.toml\.txt"):
        CeesegConfig.load(tmp_path / "other.toml", "vienna")


@pytest.mark.parametrize("data", [b"#" * (MAX_FILE_SIZE + 1), b"a = " + b"[" * 50_000, bytes(range(256))], ids=len)
def test_a_file_that_is_no_config_is_refused(load, data):
    with pytest.raises(InvalidConfig, match=r"desk\.toml is (larger than|not valid TOML)"):
        load(data)


@pytest.mark.parametrize(
    ("keys", "model"),
    [
        ("target_comp_id currency", CeesegConfig),
        ("target_comp_id password market", CeesegConfig),
        ("target_comp_id", CeesegConfig),
        ("username a_slip", XStreamConfig),
        ("lei", OboeConfig),
        ("password", PtgwConfig),
        ("target_comp_id password partitions", PtgwConfig),
    ],
)
def test_the_keys_can_settle_the_venue(keys, model):
    values = dict.fromkeys(f"host port sender_comp_id {keys}".split(), "x")
    assert model_for(MODELS, values, Path("desk.toml"), "desk") is model


def test_a_venue_is_never_guessed():
    values = dict.fromkeys(["host", "port", "sender_comp_id", "target_comp_id", "password"], "x")
    with pytest.raises(InvalidConfig, match=r"desk\.toml \[desk\]: venue: is needed"):
        model_for(MODELS, values, Path("desk.toml"), "desk")
    with pytest.raises(InvalidConfig, match="did you mean 'xstream'"):
        model_for(MODELS, values | {"venue": "xstrem"}, Path("desk.toml"), "desk")
