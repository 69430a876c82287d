"""Sight, zones and coverage on a floor."""
