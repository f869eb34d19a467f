"""Stepping many environments in one compiled call for each thread."""

import itertools
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from fd_gym.envs.base import Step
from fd_gym.envs.knobs import FoodMatchKnobsEnv, decode_knobs, foodmatch, knob_details
from fd_gym.envs.prices import PricesEnv, observe, rematch_and_move
from fd_gym.envs.summary import summarise
from fd_gym.errors import InputError
from fd_gym.jit import Array, Reference, TypedList, kernel
from fd_gym.matching.solvers.dense import MOST_COLUMNS
from fd_gym.matching.zones import move_by_default
from fd_gym.scenario.zones import NO_ZONES
from fd_gym.sim.clock import advance

STEPPABLE = FoodMatchKnobsEnv, PricesEnv
_EDGES, _OUTCOME = range(2)  # the columns of a step's results


class Stepper:
    """Steps environments of one kind. Between steps each can be reset or restored as usual."""

    def __init__(self, envs: Sequence[Any], threads: int) -> None:
        self.envs, self._threads = envs, min(threads, len(envs))
        self._priced = isinstance(envs[0], PricesEnv)
        self._days: Any = None  # what the kernels take: a tuple for each environment
        self._known: list[Reference | None] = [None] * len(envs)  # what each was made from
        self._pool: tuple[int, ThreadPoolExecutor] | None = None

    def step(self, actions: Any, rows: Sequence[int]) -> list[Step]:
        """What `step` gives for each environment in `rows`. There is an action for all."""
        settings = self._checked(actions, rows)
        for row in rows:
            self._take_in(row)
        if not self._priced:
            knobs = [decode_knobs(action) for action in settings.tolist()]
            settings = np.array(knobs)
        results = np.empty((len(self.envs), 2), np.int64)
        seen = np.empty((len(self.envs), *self.envs[0].observation_space.shape), np.float32)
        if len(rows):
            self._run(np.array(rows), settings, results, seen)
        steps, outcomes = [], results.tolist()
        for row in rows:
            env, details, (edges, outcome) = self.envs[row], {}, outcomes[row]
            if self._priced:
                env._keep_values(settings[row])
            else:
                env.knobs, details = knobs[row], knob_details(knobs[row], edges)
            if not outcome:  # only Python can make more room
                env.simulation.advance()
            steps.append(env._conclude(details, seen[row] if outcome else None))
        return steps

    def close(self) -> None:
        if self._pool is not None and self._pool[0] == os.getpid():
            self._pool[1].shutdown()
        self._pool = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Stepper, (self.envs, self._threads)

    def _checked(self, actions: Any, rows: Sequence[int]) -> Array:
        shape = len(self.envs), *self.envs[0].action_space.shape
        try:
            values = np.array(actions, float, order="C")
        except (TypeError, ValueError):
            raise InputError(f"The actions must be numbers, not {actions!r:.60}.") from None
        if values.shape != shape:
            raise InputError(f"The actions must have the shape {shape}, not {values.shape}.")
        if (bad := np.isnan(values)).any() and bad[rows].any():
            raise InputError(f"The action of environment {rows[bad[rows].any(1).argmax()]} is NaN.")
        return np.minimum(np.maximum(values, -1), 1)

    def _take_in(self, row: int) -> None:
        env = self.envs[row]
        env._check_running()
        simulation = env.simulation
        if simulation.known is not self._known[row]:
            layout = simulation.zone_map.layout if self._priced or env.reposition else NO_ZONES
            parts = simulation.known, simulation.whole, layout, env._summary.slowdown
            self._days = _new_days(len(self.envs), *parts) if self._days is None else self._days
            _put_day(self._days, row, *parts)
            self._known[row] = simulation.known

    def _run(self, rows: Array, *arrays: Array) -> None:
        run = _step_prices if self._priced else _step_knobs
        if self._threads == 1:
            run(self._days, rows, *arrays)
            return
        if self._pool is None or self._pool[0] != os.getpid():  # a fork has none of its threads
            self._pool = os.getpid(), ThreadPoolExecutor(self._threads - 1, "fd-gym")
        cuts = _cuts(self._days, rows, self._threads).tolist()
        own, *others = (rows[first:last] for first, last in itertools.pairwise(cuts))
        futures = [self._pool[1].submit(run, self._days, share, *arrays) for share in others]
        try:
            run(self._days, own, *arrays)
        finally:
            wait(futures)
        for future in futures:
            future.result()


@kernel
def _new_days(count: int, known: Reference, whole: Reference, layout: Any, slowdown: Array) -> Any:
    days = TypedList()
    for _ in range(count):
        days.append((known, whole, layout, slowdown))
    return days


@kernel
def _put_day(
    days: Any, row: int, known: Reference, whole: Reference, layout: Any, slowdown: Array
) -> None:
    days[row] = known, whole, layout, slowdown


@kernel
def _cuts(days: Any, rows: Array, threads: int) -> Array:
    """Where to cut the rows into runs of about equal work, which grows with the live orders."""
    work, total = np.empty(len(rows), np.int64), 0
    for entry in range(len(rows)):
        ledger = days[rows[entry]][0].value[0].ledger[0]
        work[entry] = ledger["placed"] - ledger["ended"] + 4
        total += work[entry]
    cuts, last, done = np.empty(threads + 1, np.int64), 0, 0
    for thread in range(threads + 1):
        while last < len(rows) and (done + work[last] // 2) * threads < thread * total:
            last, done = last + 1, done + work[last]
        cuts[thread] = last
    return cuts


@kernel
def _step_knobs(days: Any, rows: Array, knobs: Array, results: Array, seen: Array) -> None:
    for row in rows:
        known, whole, layout, slowdown = days[row]
        eta, k, gamma = knobs[row, 0], knobs[row, 1], knobs[row, 2]
        results[row, _EDGES] = foodmatch(known, eta, k, gamma, MOST_COLUMNS)
        if len(layout.place):
            move_by_default(known, layout)
        results[row, _OUTCOME] = advance(whole, True)
        summarise(whole, slowdown, seen[row])


@kernel
def _step_prices(days: Any, rows: Array, actions: Array, results: Array, seen: Array) -> None:
    for row in rows:
        known, whole, layout, slowdown = days[row]
        rematch_and_move(known, layout, actions[row])
        results[row, _OUTCOME] = advance(whole, True)
        observe(known, whole, layout, slowdown, seen[row])
