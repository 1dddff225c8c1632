"""What the address of a remote may be."""

import re
from urllib.parse import urlsplit

SCHEMES = ("s3", "sftp", "ssh", "file")
_MISTYPED = re.compile(rf"\s*({'|'.join(SCHEMES)})([:;]|//)", re.IGNORECASE)
_HOW_TO_WRITE = "write s3://bucket/path, sftp://user@host/path or the path of a folder"


def check_remote_address(address: str) -> None:
    """Raise `ValueError` unless this is a folder or a known kind of URL. The message never repeats the address."""
    if "://" not in address:
        if not address.strip() or _MISTYPED.match(address) or ("@" in address and ":" in address.partition("/")[0]):
            raise ValueError(_HOW_TO_WRITE)
        return
    # A secret may have a slash in it, which would hide it from the parser.
    before_host = address.partition("://")[2].rpartition("@")[0]
    if ":" in before_host or "?" in address or (before_host and address.startswith("s3")):
        raise ValueError(
            "the address has a password or a key in it, which would be stored and shown. Give the credentials in the "
            "AWS_ variables or ~/.aws for S3, and as a key in ~/.ssh or an agent for SFTP"
        )
    parts = urlsplit(address)
    if parts.scheme not in SCHEMES or not (parts.netloc or parts.scheme == "file"):
        raise ValueError(_HOW_TO_WRITE)
    if parts.path.startswith("/~") and parts.scheme != "s3":
        raise ValueError("an address cannot have ~ for the home folder. Write the whole path")
