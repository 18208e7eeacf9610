"""A certificate authority for one network of daemons."""

import ipaddress
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

VALID_DAYS = 3650


class Authority:
    def __init__(self, stored: tuple[str, str] | None = None) -> None:
        """A new authority, or the one whose `certificate` and `private_key` were stored."""
        self._name = _name("docd-node network")
        if stored:
            key = serialization.load_pem_private_key(stored[1].encode(), None)
            if not isinstance(key, ec.EllipticCurvePrivateKey):
                raise ValueError("not the key of an authority made here")
            self.certificate, self._key = stored[0], key
            return
        self._key = ec.generate_private_key(ec.SECP256R1())
        only_signs = x509.KeyUsage(False, False, False, False, False, True, True, False, False)
        self.certificate = self._sign(
            self._name, self._key, x509.BasicConstraints(ca=True, path_length=0), only_signs
        )

    @property
    def private_key(self) -> str:
        return _pem(self._key)

    def issue(self, hosts: Iterable[str]) -> tuple[str, str]:
        """A daemon's certificate and private key, as PEM, for these names or addresses."""
        key = ec.generate_private_key(ec.SECP256R1())
        uses = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
        certificate = self._sign(
            _name("docd-node vertex"),
            key,
            x509.BasicConstraints(ca=False, path_length=None),
            x509.SubjectAlternativeName(map(_general_name, hosts)),
            x509.ExtendedKeyUsage(uses),
        )
        return certificate, _pem(key)

    def _sign(
        self, subject: x509.Name, key: ec.EllipticCurvePrivateKey, *extensions: x509.ExtensionType
    ) -> str:
        now = datetime.now(UTC)
        builder = x509.CertificateBuilder(
            issuer_name=self._name,
            subject_name=subject,
            public_key=key.public_key(),
            serial_number=x509.random_serial_number(),
            # Another host's clock may be behind.
            not_valid_before=(now - timedelta(days=1)).replace(tzinfo=None),
            not_valid_after=(now + timedelta(days=VALID_DAYS)).replace(tzinfo=None),
        )
        for extension in (
            *extensions,
            x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
            x509.AuthorityKeyIdentifier.from_issuer_public_key(self._key.public_key()),
        ):
            critical = isinstance(extension, x509.BasicConstraints | x509.KeyUsage)
            builder = builder.add_extension(extension, critical)
        certificate = builder.sign(self._key, hashes.SHA256())
        return certificate.public_bytes(serialization.Encoding.PEM).decode()


def _pem(key: ec.EllipticCurvePrivateKey) -> str:
    return key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    ).decode()


def _name(text: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, text)])


def _general_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host.rstrip("."))
