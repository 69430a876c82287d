"""A scenario checked against a site, and put in the numbers that the engines take."""
