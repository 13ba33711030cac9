"""Small helpers for the lines that a run or a command prints."""


def first_few(items: list[str], most: int = 4) -> str:
    """Such as "a, b, c, d and 3 more"."""
    shown = ", ".join(items[:most])
    if len(items) <= most:
        return shown
    return f"{shown} and {len(items) - most} more"


def printable(text: str) -> str:
    """Text from a user's file, without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
