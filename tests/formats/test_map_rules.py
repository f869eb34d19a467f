"""Who may ride a road, which way, and how fast."""

import networkx as nx
import numpy as np
import pytest

from fd_gym.formats import build_scenario, from_networkx, to_networkx
from fd_gym.formats.maps import tags


@pytest.mark.parametrize(
    ("given", "motorcycle", "bicycle"),
    [
        ({"oneway": "reversible", "motor_vehicle": "yes"}, "", ""),
        ({"oneway": "reversible", "oneway:bicycle": "no"}, "", "><"),
        ({"oneway:motor_vehicle": "yes"}, ">", "><"),
        ({"oneway:vehicle": "-1"}, "<", "<"),
        ({"oneway:motor_vehicle": "yes", "oneway:motorcycle": "no"}, "><", "><"),
        ({"motor_vehicle:backward": "no"}, ">", "><"),
        ({"vehicle:forward": "private", "bicycle": "yes"}, "<", "><"),
        ({"access": "no", "motorcycle:forward": "yes"}, ">", ""),
        ({"access:backward": "delivery"}, "><", "><"),
        ({"motorroad": "yes"}, "><", ""),
        ({"motorroad": "yes", "bicycle": "yes"}, "><", "><"),
    ],
)
def test_the_most_specific_tag_decides(given, motorcycle, bicycle):
    road = {"highway": "primary", **given}
    for vehicle, expected in (("motorcycle", motorcycle), ("bicycle", bicycle)):
        along, against = tags.directions(road, vehicle)
        assert ("" if tags.why_closed(road, vehicle) else ">" * along + "<" * against) == expected


def street(**data):
    graph = nx.Graph(crs="metres")
    graph.add_nodes_from([(0, {"x": 0, "y": 0}), (1, {"x": 1000, "y": 0})])
    graph.add_edge(0, 1, length=1000, highway="tertiary", **data)
    return graph


@pytest.mark.parametrize(
    ("data", "vehicle", "seconds"),
    [
        ({"speed_kph": 70_100}, "motorcycle", 120),
        ({"speed_kph": 70_100, "travel_time": 0.1}, "motorcycle", 120),
        ({"speed_kph": 120}, "motorcycle", 45),
        ({"travel_time": 72}, "motorcycle", 72),
        ({"travel_time": 72}, "bicycle", 240),
        ({"speed_kph": 50}, "bicycle", 240),
        ({"travel_time": [72] * 24}, "bicycle", 240),
        ({"travel_time": 300}, "bicycle", 300),
    ],
)
def test_a_graphs_speeds_must_be_attainable(data, vehicle, seconds):
    roads = from_networkx(street(**data), vehicle=vehicle, traffic="none")
    assert (roads.edge_ms == 1000 * seconds).all()


def saved(graph, folder):
    nx.write_graphml(graph, folder / "map.graphml")
    return build_scenario(roads=folder / "map.graphml", traffic="none", orders_per_day=5).roads


def test_graphml_defaults_apply(tmp_path):
    graph = street()
    graph.add_node(2, x=500)
    graph.add_edge(1, 2, length=500, travel_time=90)
    graph.graph.update(edge_default={"travel_time": 300}, node_default={"y": 0})
    assert sorted(saved(graph, tmp_path).edge_ms[0]) == [90_000, 90_000, 300_000, 300_000]


def test_hourly_times_survive_being_saved_as_text(tmp_path):
    roads = from_networkx(street())
    graph = to_networkx(roads, hour=None)
    for *_, data in graph.edges(data=True):
        data["travel_time"] = str(data["travel_time"])
    np.testing.assert_equal(saved(graph, tmp_path).edge_ms, roads.edge_ms)
