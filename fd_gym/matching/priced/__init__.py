"""The kernels behind `match_prices`: repeated matchings, on costs that put a price on couriers."""
