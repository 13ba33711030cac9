"""One file over HTTP, with a time-out, retries and a size limit."""

from email.utils import formatdate
from importlib.metadata import version
from pathlib import Path
from time import monotonic, sleep

import httpx

from oi_core.base.errors import OicycleError
from oi_core.base.files import replacing

PAUSES_SECONDS = (2.0, 10.0)
_WORTH_ANOTHER_TRY = {408, 429, 500, 502, 503, 504}
_ABSENT = {404, 410}


class DownloadError(OicycleError):
    """The server cannot be used. That one file is absent is no such error."""


def download(url: str, path: Path, timeout_seconds: float = 120, megabytes: float = 500) -> bool:
    """Whether the server has the file. An earlier copy stays until a newer one is whole."""
    headers = {"User-Agent": f"oicycle/{version('oicycle')}"}
    if path.exists():
        headers["If-Modified-Since"] = formatdate(path.stat().st_mtime - 60, usegmt=True)
    for pause in (*PAUSES_SECONDS, None):
        try:
            return _transfer(url, path, headers, timeout_seconds, megabytes)
        except httpx.HTTPStatusError as error:
            cause = f"the server answered {error.response.status_code}"
            if error.response.status_code not in _WORTH_ANOTHER_TRY:
                break
        except (httpx.HTTPError, httpx.InvalidURL, TimeoutError) as error:
            cause = str(error) or type(error).__name__
        if pause is not None:
            sleep(pause)
    raise DownloadError(f"{_shown(url)} could not be fetched: {cause}")


def _transfer(
    url: str, path: Path, headers: dict[str, str], timeout_seconds: float, megabytes: float
) -> bool:
    deadline = monotonic() + timeout_seconds
    with httpx.stream(
        "GET", url, headers=headers, timeout=timeout_seconds, follow_redirects=True
    ) as response:
        if response.status_code in _ABSENT:
            return False
        if response.status_code == httpx.codes.NOT_MODIFIED:
            path.touch()
            return True
        response.raise_for_status()
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft, draft.open("wb") as file:
            for piece in response.iter_bytes():
                file.write(piece)
                if file.tell() > 1e6 * megabytes:
                    raise DownloadError(f"{_shown(url)} is larger than {megabytes:g} MB")
                if monotonic() > deadline:
                    raise TimeoutError(f"it took more than {timeout_seconds:g} s")
    return True


def _shown(url: str) -> str:
    """Without a password or a query, which may hold a key."""
    scheme, _, rest = url.partition("?")[0].partition("://")
    host, slash, path = rest.partition("/")
    return f"{scheme}://{host.rpartition('@')[2]}{slash}{path}"
