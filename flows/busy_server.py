"""Repeat the requests that Prefect's server refuses because its database is busy.

When two writes meet in SQLite, Prefect rolls one back and answers 503. Its Python client then asks
again, but the Run button of its UI only shows an error.
"""

import asyncio
import random
from collections.abc import Awaitable, Callable, MutableMapping
from dataclasses import dataclass
from http import HTTPStatus
from time import monotonic
from typing import Any

Message = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]


@dataclass
class RetryWhenBusy:
    """ASGI middleware. Once its patience is spent, the client gets the 503."""

    app: Callable[[Message, Receive, Send], Awaitable[None]]
    patience_seconds: float = 20.0  # well within the 60 s that Prefect's client waits

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        deadline, pause = monotonic() + self.patience_seconds, 0.05
        request: list[Message] = []
        while await self._is_refused(scope, _replaying(request, receive), send, deadline):
            await asyncio.sleep(random.uniform(0, pause))  # or the same writes meet again
            pause = min(2 * pause, 1.0)

    async def _is_refused(
        self, scope: Message, receive: Receive, send: Send, deadline: float
    ) -> bool:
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
        return refused


def _replaying(seen: list[Message], receive: Receive) -> Receive:
    """Gives the messages that earlier tries have read, then new ones, which it adds to `seen`."""
    earlier = iter(seen.copy())

    async def replay() -> Message:
        if (message := next(earlier, None)) is None:
            seen.append(message := await receive())
        return message

    return replay
