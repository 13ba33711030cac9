"""One file over HTTP, with a time-out, retries and a size limit."""

from email.utils import formatdate
from importlib.metadata import version
from pathlib import Path
from time import monotonic

import httpx

from oi_core.base.errors import OicycleError
from oi_core.base.files import replacing
from oi_core.base.retrying import with_retries

PAUSES_SECONDS = (2.0, 10.0)
_STATUSES_WORTH_ANOTHER_TRY = {408, 429, 500, 502, 503, 504}
_STATUSES_OF_ABSENCE = {404, 410}
_TRANSFER_ERRORS = (httpx.HTTPError, httpx.InvalidURL, TimeoutError)
_CLOCK_TOLERANCE_SECONDS = 60  # between our clock and the server's
_BYTES_PER_MEGABYTE = 1e6


class DownloadError(OicycleError):
    """The server cannot be used. That one file is absent is no such error."""


def download(url: str, path: Path, timeout_seconds: float = 120, megabytes: float = 500) -> bool:
    """Whether the server has the file. An earlier copy stays until a newer one is whole."""
    transfer = with_retries(_transfer, PAUSES_SECONDS, _is_worth_another_try)
    try:
        return transfer(url, path, timeout_seconds, megabytes)
    except _TRANSFER_ERRORS as error:
        message = f"{without_secrets(url)} could not be fetched: {_cause(error)}"
        raise DownloadError(message) from None  # the error's own text may hold the whole URL


def _is_worth_another_try(error: BaseException) -> bool:
    if isinstance(error, httpx.HTTPStatusError):
        return error.response.status_code in _STATUSES_WORTH_ANOTHER_TRY
    return isinstance(error, _TRANSFER_ERRORS)


def _cause(error: Exception) -> str:
    if isinstance(error, httpx.HTTPStatusError):
        return f"the server answered {error.response.status_code}"
    if str(error):
        return str(error)
    return type(error).__name__


def _transfer(url: str, path: Path, timeout_seconds: float, megabytes: float) -> bool:
    """One try. Returns whether the server has the file."""
    deadline = monotonic() + timeout_seconds
    with httpx.stream(
        "GET", url, headers=_headers(path), timeout=timeout_seconds, follow_redirects=True
    ) as response:
        if response.status_code in _STATUSES_OF_ABSENCE:
            return False
        if response.status_code == httpx.codes.NOT_MODIFIED:
            path.touch()
            return True
        response.raise_for_status()
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft, draft.open("wb") as file:
            for piece in response.iter_bytes():
                file.write(piece)
                if file.tell() > megabytes * _BYTES_PER_MEGABYTE:
                    raise DownloadError(f"{without_secrets(url)} is larger than {megabytes:g} MB")
                if monotonic() > deadline:
                    raise TimeoutError(f"it took more than {timeout_seconds:g} s")
    return True


def _headers(path: Path) -> dict[str, str]:
    """If there is a copy at `path`, they ask only for a newer file."""
    headers = {"User-Agent": f"oicycle/{version('oicycle')}"}
    if path.exists():
        copied = path.stat().st_mtime - _CLOCK_TOLERANCE_SECONDS
        headers["If-Modified-Since"] = formatdate(copied, usegmt=True)
    return headers


def without_secrets(url: str) -> str:
    """Without a password or a query, which may hold a key."""
    before_query = url.partition("?")[0]
    scheme, _, rest = before_query.partition("://")
    authority, slash, path = rest.partition("/")
    host = authority.rpartition("@")[2]
    return f"{scheme}://{host}{slash}{path}"
