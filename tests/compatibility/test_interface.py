"""A program written against a release keeps working."""

from importlib.metadata import entry_points
from pathlib import Path

from compatibility.interface import facts

RELEASED = set(Path(__file__).with_name("released.txt").read_text().splitlines())


def test_all_that_was_released_still_holds():
    assert sorted(RELEASED - facts()) == []


def test_nothing_that_was_released_requires_a_new_argument():
    def owner(fact):
        return tuple(fact.split()[:2])

    required = [fact for fact in facts() - RELEASED if fact.endswith("is required")]
    released_owners = {owner(fact) for fact in RELEASED}
    assert [fact for fact in required if owner(fact) in released_owners] == []


def test_the_command_is_installed():
    (script,) = entry_points(group="console_scripts", name="oicycle")
    assert callable(script.load())
