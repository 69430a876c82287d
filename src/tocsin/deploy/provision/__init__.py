"""Provisioning: from a plan to a folder for each agent."""
