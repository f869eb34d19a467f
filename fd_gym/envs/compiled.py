"""Environments whose whole step is one compiled call, which `make_vec` can run on many threads."""

import abc
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from fd_gym.envs.base import DispatchEnv, Step
from fd_gym.envs.reward import blank_figures
from fd_gym.errors import InputError
from fd_gym.jit import Array, Reference, compile_ahead, reference
from fd_gym.scenario.zones import NO_ZONES, ZoneLayout
from fd_gym.sim import Simulation


class StepKernel(Protocol):
    """The compiled step of one environment."""

    def __call__(
        self,
        known: Reference,
        whole: Reference,
        episode: Reference,
        given: Reference,
        row: int,
        acting: bool,
        /,
    ) -> bool:
        """Step a day by a row of the `StepArrays` that are `given`; if not `acting`, only observe.

        `known` and `whole` are the simulation's, and `episode` holds a `CompiledDay`. It returns
        False, having done nothing, if the simulation must first `make_room`.
        """


class CompiledDay(NamedTuple):
    """What a compiled step needs of its day, beside the simulation.

    It holds no `Reference`, since Numba takes milliseconds to find the type of a tuple that does.
    """

    zones: ZoneLayout
    moving: bool  # whether idle couriers follow the default rule
    slowdown: Array  # of the traffic in each hour
    books: Array  # BOOKS (1,)
    last_step: Array  # what pictures show of it
    own: tuple[Any, ...]  # whatever else this kind of environment needs


DayReferences = tuple[Reference, Reference, Reference]


class StepArrays(NamedTuple):
    """What compiled steps read and write, with a row for each environment."""

    actions: Array
    seen: Array  # the observations, flat
    figures: Array  # see `blank_figures`


class CompiledEnv(DispatchEnv):
    """An environment that offers its step as a kernel. `step` and `make_vec` both run that."""

    step_kernel: ClassVar[StepKernel]
    # What the kernel reads and writes, unchecked. A subclass may well have other spaces.
    _action_size: int
    _seen_size: int
    _uses_zones: ClassVar[bool] = False  # even without `reposition`
    _compiled: tuple[DayReferences, bool] | None = None  # and `reposition` at the time
    _arrays: tuple[StepArrays, Reference] | None = None

    def step(self, action: Any) -> Step:
        """Carry out the action, and move on by one window. See `DispatchEnv.step`."""
        day, (arrays, given) = self.compiled_day(), self._own_arrays()
        arrays.actions[0] = self.checked_actions(action)
        while not self.step_kernel(*day, given, 0, True):
            self.simulation.make_room()
            day = self.compiled_day()
        return self.outcome(self.observation_from(arrays.seen[0].copy()), arrays.figures.item())

    def compiled_day(self) -> DayReferences:
        """The first arguments of `step_kernel`. Raises `ResetNeeded` unless a day is under way."""
        self._check_running()
        return self._day_references(self.simulation)

    def step_arrays(self, count: int) -> StepArrays:
        """Blank arrays for the steps of `count` environments like this one."""
        return StepArrays(
            np.zeros((count, self._action_size)),
            np.zeros((count, self._seen_size), np.float32),
            blank_figures(self._details).repeat(count),
        )

    def checked_actions(self, actions: Any, count: int | None = None) -> Array:
        """An action, or those of `count` environments, as numbers; else an `InputError`."""
        values = self._numbers(actions, "numbers from -1 to 1", count)
        if np.count_nonzero(bad := np.isnan(values)):
            where = np.argwhere(bad)[0]
            whose = "" if count is None else f" of environment {where[0]}"
            raise InputError(f"action[{where[-1]}]{whose} is NaN.")
        return values

    def observation_from(self, seen: Array) -> Any:
        """The observation that a row of `StepArrays.seen` stands for, or those of many rows."""
        return seen

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_compiled": None, "_arrays": None}

    def _observe(self) -> Any:
        arrays, given = self._own_arrays()
        self.step_kernel(*self._day_references(self.simulation), given, 0, False)
        return self.observation_from(arrays.seen[0].copy())

    def _begin_day(self, simulation: Simulation) -> None:
        super()._begin_day(simulation)
        self._compiled = None

    def _compile_ahead(self, simulation: Simulation) -> None:
        self._begin_day(simulation)
        day = self._day_references(simulation)
        compile_ahead(self.step_kernel, *day, self._own_arrays()[1], 0, False)

    def _own_arrays(self) -> tuple[StepArrays, Reference]:
        if self._arrays is None:
            arrays = self.step_arrays(1)
            self._arrays = arrays, reference(arrays)
        return self._arrays

    def _day_references(self, simulation: Simulation) -> DayReferences:
        made = self._compiled
        if made is None or made[0][0] is not simulation.known or made[1] != self.reposition:
            zoned = self._uses_zones or self.reposition
            day = CompiledDay(
                simulation.zone_map.layout if zoned else NO_ZONES,
                bool(self.reposition),
                self._summary.slowdown,
                self._books,
                self._last_step,
                self._own_inputs(simulation),
            )
            references = simulation.known, simulation.whole, reference(day)
            made = self._compiled = references, self.reposition
        return made[0]

    def _dispatch(self, action: Any) -> dict[str, Any]:
        raise NotImplementedError("The compiled step dispatches.")

    @abc.abstractmethod
    def _own_inputs(self, simulation: Simulation) -> tuple[Any, ...]:
        """`CompiledDay.own`."""
