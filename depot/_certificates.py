"""The office's own certificate authority, and the certificate of its FTP server and broker."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives import serialization as forms
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID

from vanagent._secrets import save_secret

# A board with no clock wakes in 1970, and must still be able to fetch its plan.
_SINCE = datetime(1970, 1, 1, tzinfo=UTC)
_LIFE = timedelta(days=30 * 365)


@dataclass(frozen=True)
class Certificates:
    ca_file: Path
    server_file: Path  # With its key.


def certificates(folder: Path, hosts: list[str]) -> Certificates:
    """Makes what is missing. Vans trust the authority, so the server's may change with its names."""
    made, authority_file = Certificates(folder / "ca.pem", folder / "server.pem"), folder / "authority.pem"
    if not authority_file.exists():
        key = ec.generate_private_key(ec.SECP256R1())
        usage = x509.KeyUsage(
            False, False, False, False, False, True, True, False, False
        )  # Signs certificates.
        extensions = [(x509.BasicConstraints(True, 0), True), (usage, True)]
        save_secret(authority_file, _issue("vandepot authority", key, key, extensions))
        made.server_file.unlink(missing_ok=True)
    pem = authority_file.read_bytes()
    public = x509.load_pem_x509_certificate(pem).public_bytes(forms.Encoding.PEM)
    if not made.ca_file.exists() or made.ca_file.read_bytes() != public:
        save_secret(made.ca_file, public)
    names = x509.SubjectAlternativeName([_name(host) for host in dict.fromkeys(hosts)])
    if made.server_file.exists():
        extensions_now = x509.load_pem_x509_certificate(made.server_file.read_bytes()).extensions
        if extensions_now.get_extension_for_class(x509.SubjectAlternativeName).value == names:
            return made
    signer = forms.load_pem_private_key(pem, None)
    assert isinstance(signer, ec.EllipticCurvePrivateKey)
    purpose = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH])
    key = ec.generate_private_key(ec.SECP256R1())
    save_secret(made.server_file, _issue("vandepot", key, signer, [(names, False), (purpose, False)]))
    return made


def _name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ip_address(host))
    except ValueError:
        return x509.DNSName(host)


def _issue(
    subject: str, key: ec.EllipticCurvePrivateKey, signer: ec.EllipticCurvePrivateKey,
    extensions: list[tuple[x509.ExtensionType, bool]],
) -> bytes:  # fmt: skip
    """The certificate and its key, in PEM."""
    issuer, holder = (
        x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, n)]) for n in ("vandepot authority", subject)
    )
    builder = x509.CertificateBuilder(
        issuer, holder, key.public_key(), x509.random_serial_number(), _SINCE.replace(tzinfo=None),
        (datetime.now(UTC) + _LIFE).replace(tzinfo=None),
    )  # fmt: skip
    for extension, is_critical in (
        *extensions,
        (x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False),
        (x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), False),
    ):
        builder = builder.add_extension(extension, is_critical)
    private = key.private_bytes(forms.Encoding.PEM, forms.PrivateFormat.PKCS8, forms.NoEncryption())
    return builder.sign(signer, hashes.SHA256()).public_bytes(forms.Encoding.PEM) + private
