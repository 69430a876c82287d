"""An agent's folder as typed values, which `deploy` writes and a node reads."""
