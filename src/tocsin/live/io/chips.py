"""The GPIO chip that has an agent's pins. It is found by its label, since kernels renumber them."""

from __future__ import annotations

import os
from importlib.util import find_spec
from pathlib import Path

from tocsin.errors import TocsinError, listing

_DEVICES = Path("/dev")
#: The chip of the header on a Raspberry Pi 5, on a Pi 4, and on those before.
_HEADERS = "pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835"
#: GPIO_GET_CHIPINFO_IOCTL. It gives 32 bytes of name, 32 of label, and 4 of the count of lines.
_CHIP_INFO = 0x8044B401


def choose_chip(chip: str | None) -> None:
    """Have gpiozero use that chip through lgpio, unless it has or is to have another library."""
    from gpiozero import Device

    library = os.environ.get("GPIOZERO_PIN_FACTORY", "").lower()
    uses_lgpio = library == "lgpio" if library else chip or find_spec("lgpio")
    if Device.pin_factory is not None or not uses_lgpio:
        return
    number = find_chip(chip)

    import lgpio
    from gpiozero.pins.lgpio import LGPIOFactory, LGPIOPin

    # Not by its constructor, which in gpiozero 2.0.1 opens chip 0 or 4 whatever it is given.
    factory = LGPIOFactory.__new__(LGPIOFactory)
    super(LGPIOFactory, factory).__init__()
    factory._handle, factory._chip = lgpio.gpiochip_open(number), number
    factory.pin_class = LGPIOPin
    Device.pin_factory = factory


def find_chip(chip: str | None) -> int:
    """The number of the chip with that label, name or number; without one, of the header's."""
    seen, refusals = [], []
    for device in sorted(_DEVICES.glob("gpiochip[0-9]*")):
        number = device.name.removeprefix("gpiochip")
        try:
            label = _label(device)
        except OSError as error:
            refusals.append(f"{device}: {error.strerror}")
            continue
        if chip in (label, device.name, number) if chip else label in _HEADERS:
            return int(number)
        seen.append(f"{label} ({device.name})")
    if refusals or not seen:
        raise TocsinError(listing(refusals) or f"there is no {_DEVICES}/gpiochip")
    lacking = f"no chip is {chip!r}" if chip else "no chip is a Raspberry Pi's header"
    raise TocsinError(f"{lacking}; set the agent's `chip` to {listing(seen, len(seen), 'or')}")


def _label(device: Path) -> str:
    import fcntl

    with device.open("r+b", buffering=0) as opened:
        info = fcntl.ioctl(opened, _CHIP_INFO, bytes(68))
    return info[32:64].partition(b"\0")[0].decode(errors="replace")
