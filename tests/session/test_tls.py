"""The gateway's certificate is always verified."""

import ssl
from datetime import UTC, datetime

import pytest
import trustme

from member_sdk import ConnectFailed, InvalidConfig, Tls
from tests.faults.stage import MORNING
from tests.scripted import CEESEG, VENUES, Scripted


@pytest.fixture(scope="module")
def authority():
    return trustme.CA()


@pytest.fixture
def ca_file(authority, tmp_path):
    authority.cert_pem.write_to_path(path := tmp_path / "authority.pem")
    return path


def serving(certificate):
    certificate.configure_cert(context := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER))
    return context


@pytest.mark.parametrize("venue", VENUES, ids=lambda venue: venue.name)
async def test_a_session_runs_and_reconnects_over_tls(venue, authority, ca_file):
    async with Scripted(venue, clock=lambda: MORNING, ssl=serving(authority.issue_cert("127.0.0.1"))) as gateway:
        _, line = await gateway.connected(tls=Tls(ca_file=ca_file))
        line.cut()

        line = await gateway.accept()
        await line.logon()

        assert line.writer.get_extra_info("ssl_object").version() in ("TLSv1.2", "TLSv1.3")


@pytest.mark.parametrize("flaw", ["unknown authority", "not a public authority", "another name", "expired"])
async def test_a_certificate_that_cannot_be_trusted_gets_no_password(flaw, authority, ca_file):
    issuer = trustme.CA() if flaw == "unknown authority" else authority
    expiry = {"not_after": datetime(2020, 1, 1, tzinfo=UTC)} if flaw == "expired" else {}
    certificate = issuer.issue_cert("gateway.example" if flaw == "another name" else "127.0.0.1", **expiry)

    async with Scripted(CEESEG, ssl=serving(certificate)) as gateway:
        with pytest.raises(ConnectFailed, match=r"certificate of 127\.0\.0\.1.* cannot be trusted"):
            await gateway.client(tls=flaw == "not a public authority" or Tls(ca_file=ca_file)).connect()

        assert gateway.connections == 0


async def test_server_name_says_which_name_the_certificate_must_have(authority, ca_file):
    async with Scripted(CEESEG, ssl=serving(authority.issue_cert("gateway.example"))) as gateway:
        client, _ = await gateway.connected(tls=Tls(ca_file=ca_file, server_name="gateway.example"))

        assert client.connected


async def test_a_client_certificate_is_presented(authority, ca_file, tmp_path):
    authority.configure_trust(context := serving(authority.issue_cert("127.0.0.1")))
    context.verify_mode = ssl.CERT_REQUIRED
    authority.issue_cert("member.example").private_key_and_cert_chain_pem.write_to_path(ours := tmp_path / "ours.pem")

    async with Scripted(CEESEG, ssl=context) as gateway:
        _, line = await gateway.connected(tls=Tls(ca_file=ca_file, cert_file=ours))

        assert line.writer.get_extra_info("peercert")["subjectAltName"] == (("DNS", "member.example"),)


async def test_there_is_no_falling_back_to_plain_text(ca_file):
    async with Scripted(CEESEG) as gateway:
        client = gateway.client(tls=Tls(ca_file=ca_file), timeout=0.3)

        with pytest.raises(ConnectFailed):
            await client.connect()

        for _ in range(gateway.connections):
            assert b"35=A" not in await (await gateway.accept()).reader.read()


async def test_a_missing_certificate_file_is_refused_before_dialling(tmp_path):
    async with Scripted(CEESEG) as gateway:
        with pytest.raises(InvalidConfig, match="ca_file"):
            await gateway.client(tls=Tls(ca_file=tmp_path / "missing.pem")).connect()

        assert gateway.connections == 0
