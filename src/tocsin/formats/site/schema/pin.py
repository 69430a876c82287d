"""What sensors and outputs on GPIO pins share."""

from __future__ import annotations

from typing import Annotated

from pydantic import AfterValidator

from tocsin.errors import InputError
from tocsin.formats.text.fields import Whole

#: The highest pin on a Raspberry Pi's compute modules; the 40-pin header ends at 27.
_LAST_PIN = 53


def _pin(number: int) -> int:
    if not 0 <= number <= _LAST_PIN:
        raise InputError(f"there is no pin {number}; give its GPIO (BCM) number, such as 17")
    return number


Pin = Annotated[Whole, AfterValidator(_pin)]
