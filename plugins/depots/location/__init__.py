"""The model `depots`: place depots on sites, and ship all demand from them at the least cost."""
