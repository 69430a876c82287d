"""Floor plans to the open floor in metres. Importing this needs the ``floor`` extra."""

from tocsin.formats.floors.reading import read_floor, read_rooms

__all__ = ["read_floor", "read_rooms"]
