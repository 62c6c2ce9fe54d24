"""Why a server's certificate was refused, in a technician's words."""

import ssl
from datetime import UTC, datetime

# OpenSSL's verification codes.
_NOT_YET_VALID, _EXPIRED, _WRONG_HOST, _WRONG_ADDRESS = 9, 10, 62, 64


def certificate_cause(error: ssl.SSLCertVerificationError, host: str) -> str:
    today = f"{datetime.now(UTC):%Y-%m-%d}"
    if error.verify_code == _NOT_YET_VALID:
        return f"the server's certificate is not yet valid, so the van's clock ({today}) is probably wrong"
    if error.verify_code == _EXPIRED:
        return f"the server's certificate has expired, or the van's clock ({today}) is wrong"
    if error.verify_code in (_WRONG_HOST, _WRONG_ADDRESS):
        return f"the server's certificate is not for {host}"
    return f"the server's certificate is not trusted ({error.verify_message}): set ca_file to the depot's CA"
