"""Tables of cells, and the numbers and times in them."""
