"""Sensor placement: from a floor to a site."""
