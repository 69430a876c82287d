"""Signed records: orders, claims and reports, and the links that pass them on."""
