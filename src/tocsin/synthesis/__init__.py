"""From a site to a plan."""
