"""An exhaustive search of the code that makes orders."""
