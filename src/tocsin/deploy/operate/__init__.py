"""The operator's tools for a running site: arm, poll, log and doctor."""
