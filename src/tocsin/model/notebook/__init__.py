"""The HTML and SVG of a notebook's views."""
