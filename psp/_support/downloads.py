"""HTTP requests, which psp makes only when the user asks for something that needs one."""

import http.client
import os
import urllib.error
import urllib.request

from psp._support.limits import MAX_FILE_BYTES
from psp._support.version import __version__

_TIMEOUT = 60  # seconds
_LONGEST_ERROR_BODY = 1 << 16  # bytes


class DownloadError(OSError):
    """A request that failed. If the server answered, `status` is HTTP's, and `body` is the start of what it said."""

    def __init__(self, reason: object, status: int | None = None, body: bytes = b""):
        super().__init__(str(reason))
        self.status = status
        self.body = body


def is_offline(asked: bool) -> bool:
    """Is the network forbidden, by the caller or by PSP_OFFLINE? The words for "no" are the command line's."""
    setting = os.environ.get("PSP_OFFLINE", "").strip().lower()
    return bool(asked) or setting not in ("", "0", "false", "f", "no", "n", "off")


def fetch(url: str, data: bytes | None = None) -> bytes:
    """GET, or POST if there is data."""
    try:
        request = urllib.request.Request(url, data, {"User-Agent": f"psp/{__version__}"})
        with urllib.request.urlopen(request, timeout=_TIMEOUT) as response:
            content = response.read(MAX_FILE_BYTES + 1)
            promised = int(response.headers.get("Content-Length", 0))
            if len(content) < min(promised, MAX_FILE_BYTES):
                raise http.client.IncompleteRead(content)
            return content
    except urllib.error.HTTPError as error:
        raise DownloadError(error, error.code, _error_body(error)) from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise DownloadError(getattr(error, "reason", error)) from None


def _error_body(response: urllib.error.HTTPError) -> bytes:
    try:
        with response:
            return response.read(_LONGEST_ERROR_BODY)
    except (OSError, http.client.HTTPException):
        return b""
