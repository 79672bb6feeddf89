"""Examples to start from. `firmgrid example` lists them and copies them out."""
