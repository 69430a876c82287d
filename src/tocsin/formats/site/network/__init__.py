"""A site's agents and links, from tables, matrices, graph files and positions."""
