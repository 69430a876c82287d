"""The simulators: what happens in a scenario. Nothing here knows how a plan was made."""
