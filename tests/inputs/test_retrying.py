"""The helper that downloads and flows share."""

import asyncio

import pytest

from oi_core.base.retrying import with_retries


def failing_with(*errors):
    """A function that raises these errors in turn, and then returns its argument."""
    remaining = list(errors)

    def function(value):
        if remaining:
            raise remaining.pop(0)
        return value

    return function


def is_timeout(error):
    return isinstance(error, TimeoutError)


def test_each_delay_gives_one_more_try_which_is_announced():
    errors = [TimeoutError("first"), TimeoutError("second")]
    announced = []
    assert with_retries(failing_with(*errors), [0, 0], is_timeout, announced.append)(7) == 7
    assert announced == errors


@pytest.mark.parametrize(("delays", "last"), [([], "first"), ([0], "second")])
def test_the_last_error_is_raised_as_it_is(delays, last):
    function = failing_with(TimeoutError("first"), TimeoutError("second"))
    with pytest.raises(TimeoutError, match=last):
        with_retries(function, delays, is_timeout)(7)


def test_a_lasting_error_is_raised_at_once():
    with pytest.raises(KeyError):
        with_retries(failing_with(KeyError()), [0], is_timeout)(7)


def test_an_async_function_is_tried_again():
    function = failing_with(TimeoutError())

    async def call(value):
        return function(value)

    assert asyncio.run(with_retries(call, [0], is_timeout)(7)) == 7
