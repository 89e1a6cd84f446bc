"""Loading certificates, and explaining a failure of TLS by the config's keys."""

from __future__ import annotations

import ssl
from pathlib import Path

from member_sdk.errors import InvalidConfig
from member_sdk.shell import command_line

_PEM = b"-----BEGIN"
_LARGEST_FILE = 16 * 1024 * 1024
_RECORD_STARTS = (b"\x15\x03", b"\x16\x03")
"""A TLS alert, and a handshake."""

# OpenSSL's verification codes.
_OUT_OF_DATE = frozenset({9, 10})
_OTHER_NAME = frozenset({62, 64})
_AGAINST_RFC_5280 = frozenset(range(78, 95))

_NOT_TLS = "If the port does not speak TLS, remove `tls`, or correct `port`"
_CLIENT_CERTIFICATE = "set `tls.cert_file` and `tls.key_file` to a client certificate that the venue knows"


def context_for(
    ca_file: Path | None,
    cert_file: Path | None,
    key_file: Path | None,
    key_password: str | None,
    *,
    strict: bool | None,
) -> ssl.SSLContext:
    authority = None if ca_file is None else _read("ca_file", ca_file)
    try:
        if authority is None or _PEM in authority:
            context = ssl.create_default_context(cafile=ca_file)
        else:
            context = ssl.create_default_context(cadata=authority)  # DER, as Windows exports a .cer file
    except (ssl.SSLError, ValueError):
        raise InvalidConfig(f"tls.ca_file: {ca_file} holds no TLS certificate in PEM or DER format") from None
    if strict:
        context.verify_flags |= ssl.VERIFY_X509_STRICT
    elif strict is not None:
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if cert_file is not None:
        _load_client_certificate(context, cert_file, key_file, key_password)
    elif key_file is not None:
        raise InvalidConfig("tls.cert_file: is needed with key_file")
    return context


def _load_client_certificate(
    context: ssl.SSLContext, cert_file: Path, key_file: Path | None, password: str | None
) -> None:
    for key, path in (("cert_file", cert_file), ("key_file", key_file)):
        if path is not None and _PEM not in _read(key, path):
            convert = command_line(["openssl", "pkcs12", "-in", str(path), "-out", str(path.with_suffix(".new.pem"))])
            raise InvalidConfig(
                f"tls.{key}: {path} is not in PEM format, which TLS needs here. Convert a PKCS#12 file (.p12 or .pfx)"
                f" with: {convert}"
            )
    pem = _read("key_file", key_file or cert_file)
    try:
        # With no password at all, OpenSSL would stop to ask for one on the terminal.
        context.load_cert_chain(cert_file, key_file, password or "")
    except ssl.SSLError as error:
        if b"PRIVATE KEY" not in pem:
            problem = f"key_file: must name the private key; {key_file or cert_file} holds none"
        elif "MISMATCH" in (error.reason or ""):
            problem = "key_file: is not the key of the certificate in cert_file"
        elif b"ENCRYPTED" in pem:
            problem = "key_password: does not open the private key" if password else "key_password: is needed"
        else:
            problem = (
                f"cert_file: cannot be loaded as a TLS certificate with its key ({error.reason or 'it is damaged'})"
            )
        raise InvalidConfig(f"tls.{problem}") from None


def _read(key: str, path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_LARGEST_FILE)
    except OSError as error:
        raise InvalidConfig(f"tls.{key}: cannot read {path}: {error.strerror}") from None


def distrust(error: ssl.SSLCertVerificationError) -> str:
    """Why the gateway's certificate was refused, and the remedy."""
    if error.verify_code in _AGAINST_RFC_5280:
        remedy = "It breaks a formal rule for TLS certificates; to allow that, set `tls.strict = false`"
    elif error.verify_code in _OUT_OF_DATE:
        remedy = "Check this machine's clock, or ask the venue to renew its TLS certificate"
    elif error.verify_code in _OTHER_NAME:
        remedy = "Set `tls.server_name` to the name in the TLS certificate"
    else:
        remedy = "Set `tls.ca_file` to the authority that issued the venue's TLS certificate"
    return f"{error.verify_message.rstrip('.')}. {remedy}"


def failed_handshake(error: OSError) -> str | None:
    """Explain a failure to connect with TLS on, if it came after the TCP connection was made or may have."""
    if isinstance(error, ssl.SSLError) and _is_about_our_certificate(error):
        return f"the gateway refused the TLS handshake ({_reason(error)}); {_CLIENT_CERTIFICATE}"
    if isinstance(error, ssl.SSLError):
        return f"the TLS handshake failed ({_reason(error)}). {_NOT_TLS}"
    if isinstance(error, ConnectionResetError | ConnectionAbortedError | BrokenPipeError):
        return f"the gateway hung up in the TLS handshake. {_NOT_TLS}; if it does, {_CLIENT_CERTIFICATE}"
    if isinstance(error, TimeoutError):
        return f"the connection or its TLS handshake timed out. {_NOT_TLS}"
    return None


def explain_silence(error: Exception | None, first_bytes: bytes, *, tls: bool) -> str:
    """What to add when a connection has ended without one FIX message from the gateway."""
    if not tls:
        certain = first_bytes.startswith(_RECORD_STARTS)
        return "The port speaks TLS: set `tls`" if certain else "If the port wants TLS, set `tls`"
    if isinstance(error, ssl.SSLError) and _is_about_our_certificate(error):
        return f"The gateway refused the TLS handshake; {_CLIENT_CERTIFICATE}"
    return f"If the gateway wants a TLS client certificate, {_CLIENT_CERTIFICATE}"


def _is_about_our_certificate(error: ssl.SSLError) -> bool:
    reason = error.reason or ""
    return "ALERT" in reason and any(word in reason for word in ("CERTIFICATE", "UNKNOWN_CA", "HANDSHAKE_FAILURE"))


def _reason(error: ssl.SSLError) -> str:
    return (error.reason or "no reason was given").lower().replace("_", " ")
