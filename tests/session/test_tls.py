"""The gateway's certificate is always verified."""

import asyncio
import shutil
import ssl
import subprocess
import sys
from contextlib import suppress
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


@pytest.mark.parametrize("venue", VENUES, ids=lambda venue: venue.name)
async def test_an_alternate_with_an_expired_certificate_gets_nothing_and_the_primary_is_tried_again(
    venue, authority, ca_file
):
    expired = authority.issue_cert("127.0.0.1", not_after=datetime(2020, 1, 1, tzinfo=UTC))
    async with (
        Scripted(venue, clock=lambda: MORNING, ssl=serving(authority.issue_cert("127.0.0.1"))) as primary,
        Scripted(venue, ssl=serving(expired)) as alternate,
    ):
        client, line = await primary.connected(tls=Tls(ca_file=ca_file), alternates=[f"127.0.0.1:{alternate.port}"])
        for _ in range(3 if venue.name == "ptgw" else 1):
            line.cut()
            await (line := await primary.accept()).expect("A")
        line.cut()

        await (await primary.accept()).logon()

        assert alternate.connections == 0
        async for event in client.events():
            if "has expired" in event.text:
                break
        assert str(alternate.port) in event.text


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs the openssl command")
def test_an_authority_without_key_usage_is_refused_only_if_strict_and_the_error_names_the_key(tmp_path):
    for arguments in (
        "req -x509 -newkey rsa:2048 -nodes -keyout ca.key -out ca.pem -subj /CN=ca -days 2",
        "req -x509 -newkey rsa:2048 -nodes -keyout gw.key -out gw.pem -subj /CN=gw -days 2 -CA ca.pem -CAkey ca.key"
        " -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
    ):
        subprocess.run(["openssl", *arguments.split()], cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "gw.pem", tmp_path / "gw.key")
    strict = None if sys.version_info >= (3, 13) else True

    async def main():
        async with Scripted(CEESEG, ssl=context) as gateway:
            with pytest.raises(ConnectFailed, match=r"key usage.*`tls\.strict = false`"):
                await gateway.client(tls=Tls(ca_file=tmp_path / "ca.pem", strict=strict)).connect()
            client, _ = await gateway.connected(tls=Tls(ca_file=tmp_path / "ca.pem", strict=False))
            assert client.connected

    asyncio.run(main())


@pytest.mark.parametrize("port", ["answers in FIX", "hangs up", "says nothing"])
async def test_tls_against_a_plain_port_is_explained(port, ca_file):
    async def plain(reader, writer):
        await reader.read(1)
        if port == "answers in FIX":
            writer.write(b"8=FIX.4.4\x019=5\x0135=5\x0110=166\x01")
        if port != "hangs up":
            with suppress(ConnectionError):
                await reader.read()
        writer.close()

    async with Scripted(CEESEG) as gateway, await asyncio.start_server(plain, "127.0.0.1", 0) as server:
        with pytest.raises(ConnectFailed, match="does not speak TLS, remove `tls`"):
            await gateway.client(port=server.sockets[0].getsockname()[1], tls=Tls(ca_file=ca_file), timeout=1).connect()


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
@pytest.mark.parametrize(("with_tls", "remedy"), [(False, "TLS.*set `tls`"), (True, r"set `tls\.cert_file`")])
async def test_a_port_that_wants_tls_or_a_client_certificate_is_explained(
    authority, ca_file, version, with_tls, remedy
):
    authority.configure_trust(context := serving(authority.issue_cert("127.0.0.1")))
    context.verify_mode, context.maximum_version = ssl.CERT_REQUIRED, version

    async with Scripted(CEESEG, ssl=context) as gateway:
        with pytest.raises(ConnectFailed, match=remedy):
            await gateway.client(tls=with_tls and Tls(ca_file=ca_file), timeout=1).connect()


@pytest.mark.parametrize(
    ("files", "problem"),
    [
        ({"cert_file": "us.p12"}, r"tls\.cert_file: .*us\.p12 is not in PEM format.*openssl pkcs12 -in"),
        ({"cert_file": "certificate.pem"}, r"tls\.key_file: must name the private key"),
        ({"cert_file": "certificate.pem", "key_file": "other.key"}, r"tls\.key_file: is not the key"),
        ({"cert_file": "certificate.pem", "key_file": "missing.key"}, r"tls\.key_file: cannot read"),
        ({"ca_file": "us.p12"}, r"tls\.ca_file: .* holds no TLS certificate"),
    ],
)
async def test_a_certificate_file_that_cannot_be_used_is_named_with_the_remedy(authority, tmp_path, files, problem):
    authority.issue_cert("member.example").cert_chain_pems[0].write_to_path(tmp_path / "certificate.pem")
    authority.issue_cert("other.example").private_key_pem.write_to_path(tmp_path / "other.key")
    (tmp_path / "us.p12").write_bytes(b"\x30\x82\x09\x00\x02\x01\x03" + bytes(100))

    async with Scripted(CEESEG) as gateway:
        with pytest.raises(InvalidConfig, match=problem):
            await gateway.client(tls=Tls(**{key: tmp_path / name for key, name in files.items()})).connect()
