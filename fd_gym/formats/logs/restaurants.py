"""A table of restaurants, which gives their places to a log that only names them."""

from fd_gym.errors import InputError
from fd_gym.formats.logs.columns import ORDER_COLUMNS, RESTAURANT_COLUMNS, Columns, all_names
from fd_gym.formats.logs.places import NOWHERE, Locator
from fd_gym.formats.options import Options
from fd_gym.formats.tables.sources import TableSource, open_table
from fd_gym.formats.tables.table import Table
from fd_gym.jit import Array


class RestaurantRows:
    """Making one adds the columns of the restaurants' places to the table of `orders`."""

    def __init__(self, source: TableSource, orders: Table, theirs: Columns, options: Options):
        named_by = theirs["restaurant"]
        ids = (named_by, *RESTAURANT_COLUMNS["restaurant_id"])
        names = {**RESTAURANT_COLUMNS, "restaurant_id": ids}
        table = open_table(source, "restaurants", all_names(names, options.columns), options)
        columns = Columns(table, names, options.columns)
        if "restaurant_node" not in columns:
            columns.need("restaurant_lat", "restaurant_lon")
        listed = table.names(columns["restaurant_id"], unique=True)
        if not table.kept.any():
            raise InputError(f"{table.label} lists no restaurants.")
        found = orders.look_up(named_by, orders.names(named_by), listed[table.kept], table.label)
        for ours in ("restaurant_lat", "restaurant_lon", "restaurant_node"):
            if ours in columns:
                theirs.join(ours, table, columns[ours], table.kept.nonzero()[0][found])
        self.table, self.columns = table, columns

    def places(self, locator: Locator) -> tuple[Array, list[str]]:
        """All usable places, for the zones, and notes. A fault without an order stops nothing."""
        table = self.table.lenient()
        places = locator.listed(table, self.columns, "restaurant", "the restaurant")
        notes = dict.fromkeys([*self.table.notes(), *table.notes(), *self.columns.notes()])
        return places[table.kept & (places != NOWHERE)], list(notes)


def has_restaurants(orders: Table, options: Options) -> bool:
    """Whether the orders give their restaurants' places themselves."""
    return any(
        orders.find(*[options.columns[ours]] if ours in options.columns else ORDER_COLUMNS[ours])
        for ours in ("restaurant_lat", "restaurant_node")
    )
