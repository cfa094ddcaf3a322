"""HTTP requests, which psp makes only when the user asks for something that needs one."""

import http.client
import urllib.error
import urllib.request

from psp._support.limits import MAX_FILE_BYTES
from psp._support.version import __version__

_TIMEOUT = 60  # seconds


class DownloadError(OSError):
    def __init__(self, reason: object, status: int | None = None):
        super().__init__(str(reason))
        self.status = status  # HTTP's, if the server answered


def fetch(url: str, data: bytes | None = None) -> bytes:
    """GET, or POST if there is data."""
    try:
        request = urllib.request.Request(url, data, {"User-Agent": f"psp/{__version__}"})
        with urllib.request.urlopen(request, timeout=_TIMEOUT) as response:
            content = response.read(MAX_FILE_BYTES + 1)
            if len(content) < min(int(response.headers.get("Content-Length", 0)), MAX_FILE_BYTES):
                raise http.client.IncompleteRead(content)
            return content
    except urllib.error.HTTPError as error:
        raise DownloadError(error, error.code) from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise DownloadError(getattr(error, "reason", error)) from None
