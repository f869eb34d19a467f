"""What all environments share: days, time, reward and snapshots."""

import abc
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec

from fd_gym.envs.reward import Reward
from fd_gym.envs.summary import Summary
from fd_gym.errors import InputError, UnknownKeywordError, switch, unknown, whole
from fd_gym.formats import load_scenario
from fd_gym.jit import Array
from fd_gym.matching import Window
from fd_gym.matching.zones import move_by_default
from fd_gym.scenario import Scenario
from fd_gym.scenario.presets import PRESETS
from fd_gym.sim import Simulation, Snapshot
from fd_gym.sim.dispatch import assign
from fd_gym.sim.records import Totals, objective_min

if TYPE_CHECKING:
    from fd_gym.viz.viewer import Viewer

# A reset without a seed draws its day from here up, so never one that an evaluation names.
FIRST_DRAWN_SEED = 1 << 32
Step = tuple[Any, float, bool, bool, dict[str, Any]]


class EnvSnapshot(NamedTuple):
    """A moment of an episode, for `restore`. It is not a format for storage."""

    simulation: Snapshot
    totals: Totals
    random: Any
    knobs: tuple[float, float, float] | None
    zone_values: Array | None = None


class DispatchEnv(gym.Env[Any, Any], abc.ABC):
    """A step is one accumulation window: dispatch now, then move everyone to the next."""

    env_id: ClassVar[str]
    _details: dict[str, Any]  # what `_dispatch` adds to info, as it stands before the first step
    _spec: EnvSpec | None = None
    metadata: dict[str, Any] = {  # noqa: RUF012
        "render_modes": ["rgb_array", "human", "ansi"],
        "render_fps": 8,
    }

    def __init__(
        self,
        scenario: str | os.PathLike[str] | Scenario = "town",
        *,
        reward: str = "shaped",
        wait_weight: float = 0,
        distance_weight: float = 0,
        render_mode: str | None = None,
        reposition: bool = False,
        info_metrics: bool = True,
        **settings: Any,
    ) -> None:
        if render_mode is not None and render_mode not in self.metadata["render_modes"]:
            raise unknown("render_mode", render_mode, self.metadata["render_modes"])
        try:
            self.scenario = load_scenario(scenario, **settings)
        except UnknownKeywordError as error:
            # Python's own words, which TorchRL looks for.
            words = f"{type(self).__name__} got an unexpected keyword argument {error.keyword!r}."
            raise UnknownKeywordError(f"{words} {error}") from None
        self.reposition = switch("reposition", reposition)
        self._info_metrics = switch("info_metrics", info_metrics)
        self.metadata = dict(self.metadata)  # vector environments write their autoreset mode here
        self.render_mode = render_mode
        self.knobs: tuple[float, float, float] | None = None  # the last step's η, k and γ, if any
        self.zone_values: Array | None = None  # and its values of the zones
        self._reward = Reward(reward, wait_weight, distance_weight)
        self._simulation: Simulation | None = None
        self._windows: dict[bool, Window] = {}
        self._viewer: Viewer | None = None

    @property
    def spec(self) -> EnvSpec | None:
        """What `gym.make` was given, with paths and NumPy's numbers as JSON can hold them."""
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        if spec is not None:
            spec.kwargs = _plain(spec.kwargs)
        self._spec = spec

    @property
    def simulation(self) -> Simulation:
        """The day being played, future and all: it is for reports, not for agents."""
        if self._simulation is None:
            raise gym.error.ResetNeeded("Call reset() first.")
        return self._simulation

    def window(self, reshuffle: bool = True) -> Window:
        """What a dispatcher may know now."""
        if reshuffle not in self._windows:
            self._windows[reshuffle] = Window(self.simulation, reshuffle)
        return self._windows[reshuffle]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Play `scenario.day(seed, options["day"])`."""
        if not isinstance(options, Mapping | None):
            raise InputError(f"options must be a dict like {{'day': name}}, not {options!r:.60}.")
        for key in options or ():
            if key != "day":
                raise unknown("reset option", key, ["day"])
        seed = None if seed is None else whole("seed", seed)
        day_seed = int(self.np_random.integers(FIRST_DRAWN_SEED, 1 << 62)) if seed is None else seed
        day = self.scenario.day(day_seed, (options or {}).get("day"))
        super().reset(seed=seed)
        self._simulation = Simulation(day, self._compile_ahead)
        self._summary, self._totals, self.knobs = Summary(self._simulation), Totals(), None
        self._windows, self.zone_values = {}, None
        if self.render_mode == "human":
            self.render()
        parts = self._reward.parts(self._totals, self._totals, 0) | self._own_parts(self._details)
        return self._observe(), self._info(parts, self._details)

    def step(self, action: Any) -> Step:
        """Carry out the action, and move on by one window."""
        self._check_running()
        details = self._dispatch(action)
        self.simulation.advance()
        return self._conclude(details, None)

    def _check_running(self) -> None:
        if self.simulation.done and self.simulation.ledger["windows"]:
            raise gym.error.ResetNeeded("The episode has ended: call reset() before step().")

    def _conclude(self, details: dict[str, Any], observation: Array | None) -> Step:
        """What a step returns, once the clock has moved. The observation may be made already."""
        simulation, self._windows = self.simulation, {}
        before, self._totals = self._totals, simulation.totals()
        parts = self._reward.parts(before, self._totals, simulation.day.rules.rejection_penalty)
        parts |= self._own_parts(details)
        info, done = self._info(parts, details), simulation.done
        if done and self._info_metrics:
            info["metrics"] = simulation.metrics()
        if self.render_mode == "human":
            self.render()
        observed = self._observe() if observation is None else observation
        return observed, sum(parts.values()), done, False, info

    def render(self) -> Any:
        """An RGB array or text, by `render_mode`. In "human" mode each step draws itself."""
        if self.render_mode is None:
            gym.logger.warn('To draw, make the environment with a render_mode such as "rgb_array".')
            return None
        if self._viewer is None:
            # Late, because RL libraries ask for "rgb_array" and then never draw.
            from fd_gym.viz.viewer import Viewer

            name, fps = self.env_id.rpartition("/")[2], self.metadata["render_fps"]
            self._viewer = Viewer(self.render_mode, name, self.scenario.name, fps)
        return self._viewer.render(self.simulation, self.knobs, self.zone_values)

    def close(self) -> None:
        """Close the window that "human" mode draws in."""
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def snapshot(self) -> EnvSnapshot:
        """The episode as it stands. It can be restored any number of times."""
        random = self.np_random.bit_generator.state
        return EnvSnapshot(
            self.simulation.snapshot(), self._totals, random, self.knobs, self.zone_values
        )

    def restore(self, snapshot: EnvSnapshot) -> Any:
        """Go to a snapshot of this scenario, and return the observation there."""
        if not isinstance(snapshot, EnvSnapshot):
            raise InputError(f"restore takes what snapshot() returned, not {snapshot!r:.60}.")
        new_day = self.simulation.day is not snapshot.simulation.day
        self.simulation.restore(snapshot.simulation)
        if new_day:
            self._summary = Summary(self.simulation)
        self._totals, self.knobs, self._windows = snapshot.totals, snapshot.knobs, {}
        self.np_random.bit_generator.state, self.zone_values = snapshot.random, snapshot.zone_values
        return self._observe()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_windows": {}, "_viewer": None}

    def sample_mask(self) -> Any:
        """What `action_space.sample(mask=...)` takes, to draw only meaningful actions."""
        return None

    def _info(self, parts: dict[str, float], details: dict[str, Any]) -> dict[str, Any]:
        """Recorders need the same keys at the reset and at every step."""
        simulation = self.simulation
        return {
            "day": simulation.day.name,
            "time_s": simulation.now_s,
            "objective_min": float(objective_min(simulation.world.rules[0], simulation.ledger)),
            **parts,
            **details,
        }

    def _compile_ahead(self, simulation: Simulation) -> None:
        """On a first run, name the largest kernel of a step to `compile_ahead`."""

    def _own_parts(self, details: dict[str, Any]) -> dict[str, float]:
        """Parts of the reward that only this environment has."""
        return {}

    def _move_by_default(self) -> None:
        """With `reposition`, apply the default rule to the couriers as they are now assigned."""
        if self.reposition:
            move_by_default(self.simulation.known, self.simulation.zone_map.layout)

    def _assign(self, window: Window, assignment: Array) -> None:
        """Carry out an assignment that one of our own steps made."""
        assign(self.simulation.known, window._rows, window.day_couriers(assignment))

    def _numbers(self, action: Any, wanted: str) -> Array:
        """The action as numbers of the space's shape."""
        shape = self.action_space.shape
        try:
            array = np.asarray(action)
        except ValueError:
            array = np.array(None)
        if array.shape != shape or array.dtype.kind not in "biuf":
            found = f"shape {array.shape}" if array.dtype.kind in "biuf" else f"{action!r:.60}"
            raise InputError(f"The action must be {wanted}, of shape {shape}; got {found}.")
        return array

    @abc.abstractmethod
    def _observe(self) -> Any: ...

    @abc.abstractmethod
    def _dispatch(self, action: Any) -> dict[str, Any]:
        """Check the action before changing anything, carry it out, and return entries for info."""


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        path = os.fspath(value)
        return os.path.join(os.curdir, path) if path in PRESETS else path  # or the preset would win
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
