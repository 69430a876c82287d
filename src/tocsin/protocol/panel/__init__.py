"""The alarm panel: the countdown that every agent runs, and the making of orders."""
