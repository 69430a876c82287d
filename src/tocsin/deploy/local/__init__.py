"""A whole site on this machine, as `up` runs it."""
