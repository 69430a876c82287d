"""Replay: a plan run over what real sensors said, and the scores of its alarms."""
