"""The verifier: whether a plan is safe. Nothing here knows how a plan was made."""
