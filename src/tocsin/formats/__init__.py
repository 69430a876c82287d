"""Files in and out, over one shared text reader and one table reader."""

from tocsin.formats.events import read_events
from tocsin.formats.exporting import EXPORT_FORMATS, export
from tocsin.formats.loading import load
from tocsin.formats.output import write_bytes, write_text
from tocsin.formats.plan_writer import plan_document, plan_text, save

__all__ = [
    "EXPORT_FORMATS",
    "export",
    "load",
    "plan_document",
    "plan_text",
    "read_events",
    "save",
    "write_bytes",
    "write_text",
]
