import pytest

from tests.journal import postgres_server
from tests.sharing import twins


def pytest_addoption(parser):
    parser.addoption("--attached", action="store_true", help="run the clients' behaviour tests on attached clients")


def pytest_generate_tests(metafunc):
    if forms := twins.forms_of(metafunc.definition, metafunc.config):
        metafunc.parametrize("_form", forms, indirect=True)


def pytest_collection_modifyitems(config, items):
    if config.getoption("attached"):
        config.hook.pytest_deselected(items=[item for item in items if not twins.forms_of(item, config)])
        items[:] = [item for item in items if twins.forms_of(item, config)]


@pytest.fixture(autouse=True)
def _form(request):
    if getattr(request, "param", None) != "attached":
        yield
        return
    with pytest.MonkeyPatch.context() as patch:
        twins.attach_every_client(patch, request.getfixturevalue("tmp_path_factory").mktemp("sockets"))
        yield


@pytest.fixture(scope="session", autouse=True)
def _private_state_folder(tmp_path_factory):
    """A config without `journal` must not touch the journals of whoever runs the tests."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture(scope="session")
def postgres():
    with postgres_server.running() as server:
        yield server


@pytest.fixture(scope="session")
def _shared_database(postgres):
    return postgres.new_database()


@pytest.fixture
def postgres_url(_shared_database):
    """A database with no journal in it."""
    postgres_server.sql(_shared_database, "DROP SCHEMA IF EXISTS member_sdk CASCADE")
    return _shared_database


@pytest.fixture(params=["sqlite", "postgres"])
def journal_location(request, tmp_path):
    """A config's `journal`, once for each store."""
    return str(tmp_path / "journal.db") if request.param == "sqlite" else request.getfixturevalue("postgres_url")
