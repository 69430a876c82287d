"""What a newcomer is shown: the demo, the live house, and the first site files."""

from tocsin.showcase.tour import demo

__all__ = ["demo"]
