"""How a client knows its server, and proves itself. No message or repr here quotes a secret."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import grpc

from otolith.errors import CredentialsError


@dataclass(frozen=True)
class Credentials:
    tls: grpc.ChannelCredentials | None
    token: str | None = field(repr=False)

    @classmethod
    def load(cls, keys: str | PathLike[str] | None, token: str | None) -> Credentials:
        """`token` takes the place of the one in `keys`."""
        if token is not None:
            token = _checked_token(token, "token")
        if keys is None:
            return cls(None, token)

        folder = Path(keys)
        if _exists(folder / "client"):
            folder /= "client"
        if token is None and _exists(folder / "token"):
            token = read_token(folder / "token")
        elif not _exists(folder / "ca.pem") and not _exists(folder / "token"):
            # A misspelt folder must not turn TLS off.
            raise CredentialsError(f"{folder}: there is neither ca.pem nor a token")
        return cls(_load_tls(folder), token)

    @property
    def metadata(self) -> tuple[tuple[str, str], ...]:
        """For each call. gRPC's own call credentials would be sent only over TLS."""
        return (("authorization", f"Bearer {self.token}"),) if self.token else ()


def read_token(file: Path) -> str:
    return _checked_token(_read(file).decode(errors="replace"), str(file))


def _checked_token(text: str, origin: str) -> str:
    # gRPC would refuse any other too, but with a message that quotes it.
    token = text.strip()
    if not re.fullmatch("[!-~]+", token):
        raise CredentialsError(f"{origin}: a token is one word of printable ASCII")
    return token


def _load_tls(folder: Path) -> grpc.ChannelCredentials | None:
    authority, certificate, key = (
        _read_pem(folder / name) for name in ("ca.pem", "tls.pem", "tls.key")
    )
    if (certificate is None) != (key is None):
        raise CredentialsError(f"{folder}: a client certificate needs both tls.pem and tls.key")
    if authority is None:
        if certificate is not None:
            raise CredentialsError(f"{folder}: a client certificate needs ca.pem too")
        return None
    return grpc.ssl_channel_credentials(authority, key, certificate)


def _read_pem(file: Path) -> bytes | None:
    if not _exists(file):
        return None
    content = _read(file)
    # With an empty ca.pem, gRPC would trust the public authorities.
    if b"-----BEGIN " not in content:
        raise CredentialsError(f"{file}: this is not a PEM file")
    return content


def _exists(path: Path) -> bool:
    try:
        path.lstat()
    except FileNotFoundError:
        return False
    except OSError as error:
        raise CredentialsError(f"{path}: {error.strerror}") from None
    return True


def _read(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise CredentialsError(f"{file}: {error.strerror}") from None
