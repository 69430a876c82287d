"""The choice of a GPIO chip, among files that stand in for devices."""

import json
import sys
from unittest.mock import Mock

import pytest
from gpiozero import Device

import tocsin
from tocsin.errors import TocsinError
from tocsin.live.io import chips

LABELS = {0: "gpio-brcmstb@107d508500", 12: "pinctrl-rp1", 2: "expander"}


@pytest.fixture
def devices(tmp_path, monkeypatch):
    monkeypatch.setattr(chips, "_DEVICES", tmp_path)
    monkeypatch.setattr(chips, "_label", lambda device: device.read_text())
    for number, label in LABELS.items():
        (tmp_path / f"gpiochip{number}").write_text(label)
    return tmp_path


@pytest.mark.parametrize(
    ("chip", "number"), [(None, 12), ("expander", 2), ("gpiochip2", 2), ("0", 0)]
)
def test_lgpio_opens_the_headers_chip_or_the_one_named(devices, monkeypatch, chip, number):
    monkeypatch.setitem(sys.modules, "lgpio", lgpio := Mock())
    monkeypatch.setattr(Device, "pin_factory", None)
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "mock")
    chips.choose_chip(chip)
    assert Device.pin_factory is None
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "lgpio")
    chips.choose_chip(chip)
    chips.choose_chip(chip)
    del sys.modules["gpiozero.pins.lgpio"]  # it has the stand-in
    lgpio.gpiochip_open.assert_called_once_with(number)
    assert Device.pin_factory.chip == number


def test_no_chip_is_guessed_and_the_cause_is_given(devices):
    with pytest.raises(TocsinError, match=r"no chip is '7'; .* or expander \(gpiochip2\)$"):
        chips.find_chip("7")
    (devices / "gpiochip12").unlink()
    with pytest.raises(TocsinError, match="no chip is a Raspberry Pi's header; set"):
        chips.find_chip(None)
    (devices / "gpiochip12").mkdir()
    with pytest.raises(TocsinError, match=r"gpiochip12: Is a directory$"):
        chips.find_chip(None)
    assert chips.find_chip("expander") == 2


@pytest.mark.parametrize(("key", "chip", "version"), [("", None, 2), ("chip: 0", "0", 3)])
def test_the_key_reaches_the_plan_and_the_folder_only_if_given(tmp_path, key, chip, version):
    site = tmp_path / "site.yaml"
    site.write_text(f"agents: {{a: {{sensors: {{u: {{gpio: 4}}}}, {key}}}}}\ninputs: {{u: [a]}}")
    tocsin.save(tocsin.plan(tocsin.load(site)), file := tmp_path / "plan.json")
    stored = (tocsin.provision(tocsin.load(file), tmp_path / "out")["a"] / "agent.json").read_text()
    assert (json.loads(stored).get("chip"), json.loads(stored)["version"]) == (chip, version)
    assert ('"chip"' in stored) == ('"chip"' in file.read_text()) == bool(key)
