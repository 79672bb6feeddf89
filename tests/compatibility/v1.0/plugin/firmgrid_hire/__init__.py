"""The firmgrid model `hire`."""
