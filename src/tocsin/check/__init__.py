"""Verify and simulate plans. Nothing here knows how a plan was made."""
