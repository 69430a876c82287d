"""The planners: from a site to a plan."""
