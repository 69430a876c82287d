"""Files in and out, over one shared text reader and one table reader."""

from tocsin.formats.exporting import EXPORT_FORMATS, export
from tocsin.formats.history.events import read_events
from tocsin.formats.loading import load
from tocsin.formats.plan.writer import plan_text, save
from tocsin.formats.text.output import write_bytes, write_text

__all__ = [
    "EXPORT_FORMATS",
    "export",
    "load",
    "plan_text",
    "read_events",
    "save",
    "write_bytes",
    "write_text",
]
