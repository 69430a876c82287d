"""The rules by which an agent votes on levels, and decides."""
