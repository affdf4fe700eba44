"""From a seed to grains, and from grains to voxel grids."""
