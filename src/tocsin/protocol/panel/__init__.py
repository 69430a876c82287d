"""The alarm panel, as each agent runs it."""
