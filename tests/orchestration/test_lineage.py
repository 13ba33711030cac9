"""The edges between stages follow from the values that pass between them."""

import weakref
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

from oi_flows.orchestration.lineage import Ancestry, Lineage


@dataclass(frozen=True)
class Box:
    content: object
    label: object = None

    def unpack(self):
        return self.content


class Untouchable:
    """A value that allows nothing but a test of identity."""

    def refuse(self, *arguments):
        raise AssertionError("the value was compared, hashed, copied or searched")

    __eq__ = __hash__ = __reduce_ex__ = __iter__ = __bool__ = refuse


@pytest.fixture
def lineage():
    return Lineage()


@pytest.mark.parametrize(
    "wrap",
    [
        lambda value: value,
        lambda value: Box(value),
        lambda value: (1, value),
        lambda value: {"t2m": Box([value])},
        lambda value: Box(value).unpack,
        lambda value: partial(print, end=value),
    ],
)
def test_a_result_is_found_inside_an_input(lineage, wrap):
    result = Untouchable()
    lineage.record("forecast", result)
    assert lineage.makers_of([wrap(result), wrap(result)]) == ["forecast"]


def test_a_part_of_a_result_is_found_in_a_copy_of_the_whole(lineage):
    result = Box({"msl": np.zeros(3)})
    lineage.record("forecast", result)
    assert lineage.makers_of([replace(result, label="changed")]) == ["forecast"]
    assert lineage.makers_of([result.content["msl"]]) == ["forecast"]
    assert lineage.makers_of([np.zeros(3)]) == []


def test_a_part_that_is_handed_on_keeps_its_maker(lineage):
    data = np.zeros(3)
    lineage.record("extraction", data)
    problem = Box(data)
    lineage.record("statistics", problem)
    assert lineage.makers_of([problem]) == ["statistics"]
    assert lineage.makers_of([problem, data]) == ["statistics", "extraction"]


def test_a_check_that_returns_its_input_stays_in_the_chain(lineage):
    data = np.zeros(3)
    lineage.record("extraction", data)
    lineage.record("check", data)
    assert lineage.makers_of([data]) == ["check"]


def test_what_was_there_before_has_no_maker(lineage):
    grid = Box(np.zeros(3))
    assert lineage.makers_of([Box(grid)]) == []
    lineage.record("forecast", Box(np.ones(3), grid))
    lineage.record("check", grid)
    assert lineage.makers_of([grid, grid.content]) == []


@pytest.mark.parametrize(
    "constant", [None, 0, 1.5, "t2m", (), pd.Timestamp("2001-03-04"), Box("t2m", (170, 333))]
)
def test_a_shared_constant_makes_no_edge(lineage, constant):
    lineage.record("forecast", Box(np.zeros(3), constant))
    assert lineage.makers_of([constant]) == []


def test_a_result_is_not_kept_alive_nor_mistaken_for_a_later_value(lineage):
    result = Box(np.zeros(3))
    lineage.record("forecast", result)
    array = weakref.ref(result.content)
    del result
    assert array() is None
    assert lineage.makers_of([Box(np.zeros(3)) for _ in range(100)]) == []


def test_an_implied_edge_is_left_out_and_branches_still_join():
    ancestry = Ancestry()
    ancestry.record("reading", [])
    ancestry.record("extraction", ["reading"])
    ancestry.record("wind", ["extraction"])
    ancestry.record("temperature", ["extraction"])
    assert ancestry.latest_of(["reading", "wind"]) == ["wind"]
    assert ancestry.latest_of(["wind", "extraction", "temperature"]) == ["wind", "temperature"]
