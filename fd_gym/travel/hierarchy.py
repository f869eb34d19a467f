"""The shape of the road index: a customizable contraction hierarchy, without its weights.

Junctions are ranked and contracted in that order. Any order gives the same travel times, and a good
one gives them sooner. The result depends only on which junctions are joined, so one hierarchy
serves every hour and every day of a network.
"""

import functools
import hashlib
import weakref
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fd_gym.errors import InputError
from fd_gym.jit import Array, frozen, kernel, record
from fd_gym.limits import LIMITS, check_limit
from fd_gym.storage import cached_arrays

try:
    import pymetis
except ImportError:  # it has no wheel for Windows or ARM Linux
    pymetis = None  # type: ignore[assignment]

# One row per rank, and one more to close the last range of arcs.
TREE = record(parent=np.int32, depth=np.int32, first_arc=np.int32)

_LAYOUT_VERSION = 1  # part of the cached file's name: raise it when the arrays change
_CACHE_FROM_JUNCTIONS = 10_000  # smaller networks are contracted in a few hundredths of a second
_SYMMETRIC = {"SymmetricMode": True}
_in_use: weakref.WeakValueDictionary[str, "Hierarchy"] = weakref.WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """Read-only arrays. Ranks are a postorder of the elimination tree; every arc leads upward."""

    rank: Array  # int32 (junctions,)
    tree: Array  # TREE (junctions + 1,)
    arc_head: Array  # int32 (arcs,): a rank; ascending within one tail's range
    arc_depth: Array  # int16 (arcs,): the depth of that rank
    least_depth: Array  # int16 (levels, junctions): the minimum over ranks r to r + 2**level - 1
    edge_arc: Array  # int32 (edges,): 2 * arc, plus 1 if the edge leads downward; -1 for a loop

    @functools.cached_property
    def arc_place(self) -> Array:
        """The junction at each arc's head."""
        return frozen(np.argsort(self.rank)[self.arc_head], np.int32)


def hierarchy_for(junctions: int, tail: Array, head: Array) -> Hierarchy:
    """The hierarchy of a network: one already in memory, else from the disk cache, else new."""
    order = "" if pymetis is not None else " by degree"
    digest = hashlib.sha256(f"{_LAYOUT_VERSION} {junctions}{order}".encode())
    digest.update(tail.tobytes() + head.tobytes())
    key = digest.hexdigest()[:24]
    hierarchy = _in_use.get(key)
    if hierarchy is None:
        if junctions < _CACHE_FROM_JUNCTIONS:
            arrays = _build(junctions, tail, head)
        else:
            arrays = cached_arrays(f"index-{key}", lambda: _build(junctions, tail, head))
        arrays["tree"] = arrays["tree"].view(TREE)
        hierarchy = _in_use[key] = Hierarchy(**{name: frozen(a) for name, a in arrays.items()})
    return hierarchy


def _build(junctions: int, tail: Array, head: Array) -> dict[str, Array]:
    rank = _contraction_ranks(_neighbours(junctions, tail, head))
    rank = _postorder(_elimination_tree(*_neighbours(junctions, rank[tail], rank[head])))[rank]
    neighbours = _neighbours(junctions, rank[tail], rank[head])
    parent = _elimination_tree(*neighbours)

    # The first walk counts each rank's arcs, and the second writes them.
    cursor = np.zeros(junctions, np.int64)
    arcs = _walk_arcs(*neighbours, parent, cursor, np.empty(0, np.int32), LIMITS["shortcuts"])
    check_limit("shortcuts", arcs, "The network is too densely connected for a road map")
    tree = np.zeros(junctions + 1, TREE)
    tree["first_arc"][1:] = np.cumsum(cursor)
    arc_head = np.empty(arcs, np.int32)
    _walk_arcs(*neighbours, parent, tree["first_arc"][:-1].astype(np.int64), arc_head, arcs)

    depth = _depths(parent)
    if depth.max() >= np.iinfo(np.int16).max:
        raise InputError("The network is too densely connected for a road map.")
    tree["parent"][:-1], tree["depth"][:-1] = parent, depth

    low, high = np.minimum(rank[tail], rank[head]), np.maximum(rank[tail], rank[head])
    arc_keys = np.repeat(np.arange(junctions), cursor) * junctions + arc_head
    edge_arc = 2 * np.searchsorted(arc_keys, low * junctions + high) + (rank[tail] > rank[head])
    return {
        "rank": rank.astype(np.int32),
        "tree": tree.view(np.int32),
        "arc_head": arc_head,
        "arc_depth": depth.astype(np.int16)[arc_head],
        "least_depth": _range_minima(depth.astype(np.int16)),
        "edge_arc": np.where(low == high, -1, edge_arc).astype(np.int32),
    }


def _neighbours(junctions: int, tail: Array, head: Array) -> tuple[Array, Array]:
    """The undirected network without loops, as (first neighbour of each junction, neighbours)."""
    keep = tail != head
    ends = np.concatenate([tail[keep], head[keep]]), np.concatenate([head[keep], tail[keep]])
    matrix = sparse.csr_array((np.ones(len(ends[0]), bool), ends), shape=(junctions, junctions))
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)


def _contraction_ranks(neighbours: tuple[Array, Array]) -> Array:
    """By nested dissection if METIS is there, and else by least degree."""
    first, adjacent = neighbours
    if len(adjacent) == 0:
        return np.arange(len(first) - 1)
    if pymetis is not None:
        _, rank = pymetis.nested_dissection(pymetis.CSRAdjacency(first, adjacent))
    else:
        from scipy.sparse.linalg import spilu

        # SciPy offers that order only within a factorisation. A heavy diagonal makes one trivial.
        diagonal = len(adjacent) * sparse.eye_array(len(first) - 1, format="csc")
        links = np.ones(len(adjacent)), adjacent.astype(np.int32), first.astype(np.int32)
        matrix = sparse.csc_array(links, diagonal.shape) + diagonal
        rank = spilu(matrix, drop_tol=1, permc_spec="MMD_AT_PLUS_A", options=_SYMMETRIC).perm_c
    return np.asarray(rank, np.int64)


def _range_minima(values: Array) -> Array:
    levels = [values]
    while (reach := 1 << (len(levels) - 1)) * 2 <= len(values):
        level = levels[-1].copy()
        level[:-reach] = np.minimum(level[:-reach], levels[-1][reach:])
        levels.append(level)
    return np.stack(levels)


@kernel
def _elimination_tree(first: Array, adjacent: Array) -> Array:
    """Each rank's parent, or -1 at a root (Liu's algorithm)."""
    parent = np.empty(len(first) - 1, np.int64)
    shortcut = np.empty(len(first) - 1, np.int64)
    for rank in range(len(parent)):
        parent[rank] = shortcut[rank] = -1
        for entry in range(first[rank], first[rank + 1]):
            below = adjacent[entry]
            while 0 <= below < rank:
                above = shortcut[below]
                shortcut[below] = rank
                if above < 0:
                    parent[below] = rank
                below = above
    return parent


@kernel
def _postorder(parent: Array) -> Array:
    """New ranks in which every subtree is one range that ends at its root."""
    size = np.ones(len(parent), np.int64)
    for rank in range(len(parent)):
        if parent[rank] >= 0:
            size[parent[rank]] += size[rank]
    position = np.empty(len(parent), np.int64)
    last_free = np.empty(len(parent) + 1, np.int64)  # the roots share the entry at -1
    last_free[-1] = len(parent) - 1
    for rank in range(len(parent) - 1, -1, -1):
        position[rank] = last_free[parent[rank]]
        last_free[parent[rank]] -= size[rank]
        last_free[rank] = position[rank] - 1
    return position


@kernel
def _depths(parent: Array) -> Array:
    depth = np.empty(len(parent), np.int64)
    for rank in range(len(parent) - 1, -1, -1):
        depth[rank] = 0 if parent[rank] < 0 else depth[parent[rank]] + 1
    return depth


@kernel
def _walk_arcs(
    first: Array, adjacent: Array, parent: Array, cursor: Array, arc_head: Array, most: int
) -> int:
    """Advance `cursor[tail]` once per arc, writing its head if there is room; count the arcs.

    A rank has an arc from every rank on the tree path up from each of its lower neighbours.
    """
    seen_by = np.empty(len(parent), np.int64)
    arcs = 0
    for rank in range(len(parent)):
        seen_by[rank] = rank
        for entry in range(first[rank], first[rank + 1]):
            below = adjacent[entry]
            while below < rank and seen_by[below] != rank:
                seen_by[below] = rank
                if len(arc_head):
                    arc_head[cursor[below]] = rank
                cursor[below] += 1
                arcs += 1
                below = parent[below]
        if arcs > most:
            break
    return arcs
