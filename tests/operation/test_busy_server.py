"""The middleware that repeats a request while Prefect's database is busy."""

import asyncio

import httpx
import pytest
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Mount, Route

from oi_flows.serve.busy_server import RetryWhenBusy


def post_in_two_parts(failures, patience_seconds=60):
    """The answer of a server that first raises `failures`, and the bodies that it has read."""
    bodies, failures = [], list(failures)

    async def create(request):
        bodies.append(await request.body())
        if failures:
            raise failures.pop(0)
        return Response("made", 201)

    async def on_error(request, error):
        return Response("failed", 503 if isinstance(error, TimeoutError) else 500)

    async def parts():
        yield b"one "
        yield b"run"

    async def post():
        api = Starlette(
            routes=[Route("/runs", create, methods=["POST"])],
            exception_handlers={Exception: on_error},
        )
        app = RetryWhenBusy(Starlette(routes=[Mount("/api", api)]), patience_seconds)
        transport = httpx.ASGITransport(app, raise_app_exceptions=False)
        async with httpx.AsyncClient(transport=transport) as client:
            return await client.post("http://127.0.0.1/api/runs", content=parts())

    return asyncio.run(post()), bodies


def test_a_refused_request_is_repeated_whole():
    answer, bodies = post_in_two_parts([TimeoutError(), TimeoutError()])
    assert (answer.status_code, answer.text) == (201, "made")
    assert bodies == [b"one run"] * 3


@pytest.mark.parametrize(
    ("failure", "patience_seconds", "status"), [(ValueError(), 60, 500), (TimeoutError(), 0, 503)]
)
def test_other_errors_and_a_lasting_refusal_reach_the_client(failure, patience_seconds, status):
    answer, bodies = post_in_two_parts([failure], patience_seconds)
    assert (answer.status_code, answer.text, len(bodies)) == (status, "failed", 1)
