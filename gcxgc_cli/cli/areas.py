"""Areas of the image as they are typed on the command line."""

import re

from gcxgc_cli.config.base import check_corners
from gcxgc_cli.config.method import Area
from gcxgc_cli.errors import UsageError


def _numbers_in(text: str, flag: str) -> list[float]:
    try:
        numbers = [float(part) for part in re.split(r"[\s,;:()\[\]]+", text) if part]
    except ValueError:
        numbers = []
    if not numbers or not all(abs(number) < 1e9 for number in numbers):
        raise UsageError(f"{flag}: {text!r} is not a list of numbers; write them as 12.5,1.2")
    return numbers


def corners_in(text: str, flag: str) -> tuple[tuple[float, float], ...]:
    numbers = _numbers_in(text, flag)
    if len(numbers) < 6 or len(numbers) % 2:
        raise UsageError(
            f"{flag}: give three or more corners as minutes,seconds, such as '10,1 11,1 11,2'"
        )
    corners = tuple(zip(numbers[::2], numbers[1::2], strict=True))
    try:
        check_corners(corners)
    except ValueError as error:
        raise UsageError(f"{flag}: {error}") from None
    return corners


def window_in(text: str, flag: str) -> Area:
    """`10:20` in minutes, or `10:20,1:2.5` with seconds."""
    numbers = _numbers_in(text, flag)
    if len(numbers) not in (2, 4) or any(
        a >= b for a, b in zip(numbers[::2], numbers[1::2], strict=True)
    ):
        raise UsageError(
            f"{flag}: give rising minutes, and seconds if you like, as 10:20 or 10:20,1:2.5"
        )
    return Area((numbers[0], numbers[1]), (numbers[2], numbers[3]) if numbers[2:] else None)
