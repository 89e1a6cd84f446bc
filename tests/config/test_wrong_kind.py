"""A client that is given something other than its own venue's config."""

import pytest

from member_sdk import CeesegTrader, InvalidConfig, OboeReporter, PtgwSubscriber, XStreamRouter
from member_sdk.sandbox import OboeSandbox, PtgwSandbox


@pytest.mark.parametrize("client", [CeesegTrader, OboeReporter, PtgwSubscriber, XStreamRouter])
async def test_a_file_name_or_another_venues_config_is_refused(client):
    async with (OboeSandbox if client is PtgwSubscriber else PtgwSandbox)() as venue:
        assert repr(venue).endswith(f"Sandbox, on 127.0.0.1:{venue.port}>")
        for wrong in ("desk.toml", venue.config()):
            with pytest.raises(InvalidConfig, match=rf"must be of type \w+Config, not {type(wrong).__name__}; "):
                client(wrong)
