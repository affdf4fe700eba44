"""From a grid, its phases and a load to a stress-strain curve."""
