"""The model `routing`: depots chosen together with the routes of the vehicles that leave them."""
