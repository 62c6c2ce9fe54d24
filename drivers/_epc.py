"""The GS1 identity inside an EPC."""

# SGTIN-96, SSCC-96, GRAI-96, SGTIN-198 and GRAI-170.
_HEADERS = ("30", "31", "33", "36", "37")


def describe(epc_hex: str) -> str | None:
    """Such as `grai:0614141.12345.5678`. None unless the EPC is a well-formed GRAI, SSCC or SGTIN."""
    if not epc_hex.startswith(_HEADERS):
        return None
    # Imported late: it costs the daemon 2 MB.
    from epcpy.utils.common import ConvertException
    from epcpy.utils.parsers import hex_to_tag_encodable

    try:
        uri: str = hex_to_tag_encodable(epc_hex.upper()).epc_uri
    except (ConvertException, ValueError, LookupError):
        return None
    return uri.removeprefix("urn:epc:id:")
