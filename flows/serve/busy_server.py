"""Repeat the requests that Prefect's server refuses because its database is busy.

When two writes meet in SQLite, Prefect rolls one back and answers 503. Its Python client then asks
again, but the Run button of its UI only shows an error.
"""

import random
from collections.abc import Awaitable, Callable, MutableMapping
from dataclasses import dataclass
from http import HTTPStatus
from time import monotonic
from typing import Any

from oi_core.base.retrying import with_retries

Message = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]

_FIRST_PAUSE_SECONDS = 0.05
_LONGEST_PAUSE_SECONDS = 1.0


class _BusyError(Exception):
    """The server answered 503, and the client has not been told."""


@dataclass
class RetryWhenBusy:
    """ASGI middleware. Once its patience is spent, the client gets the 503."""

    app: Callable[[Message, Receive, Send], Awaitable[None]]
    patience_seconds: float = 20.0  # well within the 60 s that Prefect's client waits

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        deadline = monotonic() + self.patience_seconds
        request: list[Message] = []

        async def try_request() -> None:
            await self._pass_on(scope, _replaying(request, receive), send, deadline)

        await with_retries(try_request, _random_pauses(self.patience_seconds), _is_busy)()

    async def _pass_on(self, scope: Message, receive: Receive, send: Send, deadline: float) -> None:
        """One try. A 503 before the deadline is held back, and raises `_BusyError`."""
        refused = False

        async def send_unless_refused(message: Message) -> None:
            nonlocal refused
            if message.get("status") == HTTPStatus.SERVICE_UNAVAILABLE:
                refused = monotonic() < deadline
            if not refused:
                await send(message)

        try:
            await self.app(dict(scope), receive, send_unless_refused)  # routing alters the scope
        except Exception:
            if not refused:  # Starlette raises the cause of a 503 after sending it
                raise
        if refused:
            raise _BusyError


def _is_busy(error: BaseException) -> bool:
    return isinstance(error, _BusyError)


def _random_pauses(total_seconds: float) -> list[float]:
    """Growing pauses that outlast `total_seconds`. Equal ones would make writes meet again."""
    pauses: list[float] = []
    longest = _FIRST_PAUSE_SECONDS
    while sum(pauses) < total_seconds:
        pauses.append(random.uniform(0, longest))
        longest = min(2 * longest, _LONGEST_PAUSE_SECONDS)
    return pauses


def _replaying(seen: list[Message], receive: Receive) -> Receive:
    """Gives the messages that earlier tries have read, then new ones, which it adds to `seen`."""
    earlier = seen.copy()

    async def replay() -> Message:
        if earlier:
            return earlier.pop(0)
        message = await receive()
        seen.append(message)
        return message

    return replay
