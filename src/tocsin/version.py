"""The release, which any package may ask for."""

__version__ = "0.3.0"
