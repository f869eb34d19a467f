"""Any function or trained model as an agent. The model itself plays, so nothing is translated."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from fd_gym.errors import InputError

Env = gym.Env[Any, Any]
_LIBRARIES = ("stable_baselines3.", "sb3_contrib.")
_LOAD = 'normalise=VecNormalize.load(path, make_vec_env("ID"))'


def as_agent(
    model: Any,
    env_id: str,
    wrap: Callable[[Env], Env] | None = None,
    *,
    normalise: Any = None,
    **env_kwargs: Any,
) -> "ModelAgent":
    """Make an agent of a function or a trained model, for `run`, `evaluate` or `evaluate_suite`.

    Parameters
    ----------
    model
        A function from observation to action, or anything with Stable-Baselines3's `predict`.
        That is called deterministically, with action masks and recurrent state if it takes them.
    env_id
        The environment in which the model acts, such as "fd_gym/FoodMatchKnobs-v0".
    wrap
        A function that puts your Gymnasium wrappers around an environment. It is called for each
        episode, so give a wrapper that keeps statistics those of the training, and freeze them.
    normalise
        The `VecNormalize` that the model was trained behind, as `VecNormalize.load` returns it.
        It is applied after `wrap`, and not updated. By default it is the model's own, if it still
        has one. False means that there is none.
    **env_kwargs
        The environment's own arguments, such as `reposition=True`, but no rules or settings.

    Returns
    -------
    Agent
        Tables call it by its `name`, which is that of the function or class until you set it.

    Raises
    ------
    InputError
        If an argument is of the wrong kind or, on playing, the model and environment do not fit.

    Examples
    --------
    >>> agent = fd_gym.as_agent(
    ...     PPO.load("model.zip"),
    ...     "fd_gym/FoodMatchKnobs-v0",
    ...     wrap=lambda env: gymnasium.wrappers.FrameStackObservation(env, 4),
    ... )
    >>> fd_gym.evaluate(["foodmatch", agent], "town", episodes=5)
    """
    if inspect.isclass(model) or not (hasattr(model, "predict") or callable(model)):
        raise InputError(f"as_agent takes a function or a model with predict(), not {model!r:.60}.")
    if not isinstance(env_id, str):
        raise InputError(f"env_id must be an environment's id, not {env_id!r:.60}.")
    if wrap is not None and not callable(wrap):
        raise InputError(f"wrap must be a function of the environment, not {wrap!r:.60}.")
    if normalise is None and may_lack_normaliser(model):
        warnings.warn(
            f"The model may have been trained behind VecNormalize. If so pass {_LOAD}, and if not, "
            "normalise=False.",
            stacklevel=2,
        )
    if normalise is None and hasattr(model, "get_vec_normalize_env"):
        normalise = model.get_vec_normalize_env()
    if normalise and not hasattr(normalise, "norm_obs"):
        # Its file is a pickle, and fd-gym opens none.
        raise InputError(f"normalise takes a VecNormalize, not {normalise!r:.60}. Pass {_LOAD}.")
    normaliser = _Normaliser(normalise) if normalise and normalise.norm_obs else None
    trained = getattr(model, "num_timesteps", 0) > 0
    if trained and normaliser and normaliser.is_new:
        raise InputError(f"The VecNormalize is new, and lacks the training's means. Pass {_LOAD}.")
    return ModelAgent(model, env_id, wrap, normaliser, env_kwargs)


def may_lack_normaliser(model: Any) -> bool:
    """Whether a Stable-Baselines3 model that has no `VecNormalize` may have been trained with one.

    Its file has no other trace of that than the last observations, before and after normalising.
    Loading it with an environment drops the second.
    """
    if getattr(model, "_last_original_obs", None) is None or model.get_vec_normalize_env():
        return False
    return model._last_obs is None or not last_observations_fit(model)


def last_observations_fit(model: Any) -> bool:
    """Whether what a Stable-Baselines3 model last saw, if anything, is within its own space."""
    spaces, last = _parts(model.observation_space), model._last_obs
    batches = {} if last is None else _parts(last)
    return all(
        row.astype(spaces[key].dtype) in spaces[key] for key in batches for row in batches[key]
    )


class _Normaliser:
    """A `VecNormalize` without its environments, which could not be sent to a worker."""

    def __init__(self, source: Any) -> None:
        self.observation_space, self._statistics = source.observation_space, _parts(source.obs_rms)
        self._epsilon, self._limit = source.epsilon, source.clip_obs
        self.is_new = any(each.count < 1 for each in self._statistics.values())

    def __call__(self, observation: Any) -> Any:
        parts = dict(_parts(observation))
        for key, seen in self._statistics.items():
            scaled = (parts[key] - seen.mean) / np.sqrt(seen.var + self._epsilon)
            parts[key] = scaled.clip(-self._limit, self._limit).astype(np.float32)
        return parts.get(None, parts)


class ModelAgent:
    """What `as_agent` returns."""

    def __init__(
        self,
        model: Any,
        env_id: str,
        wrap: Callable[[Env], Env] | None,
        normaliser: _Normaliser | None,
        env_kwargs: dict[str, Any],
    ) -> None:
        self.name = getattr(model, "__name__", type(model).__name__)
        self.env_id, self.env_kwargs = env_id, env_kwargs
        self._wrap, self._normaliser, self._state = wrap, normaliser, None
        self._starting, self._keywords = True, {"state", "episode_start", "deterministic"}
        if hasattr(model, "predict"):
            taken = inspect.signature(model.predict).parameters
            if not any(each.kind is each.VAR_KEYWORD for each in taken.values()):
                self._keywords &= taken.keys()
            self._keywords |= {"action_masks"} & taken.keys()
            # There it only calls the network's, and a worker needs no environments or buffers.
            if getattr(model.predict, "__module__", "").startswith(_LIBRARIES):
                model = getattr(model, "policy", model)
        self._model = model

    def wrapped(self, env: Env) -> Env:
        """The environment inside the model's wrappers."""
        outer = env if self._wrap is None else self._wrap(env)
        if not isinstance(outer, gym.Env) or outer.unwrapped is not env.unwrapped:
            raise InputError(
                f"{self.name}: wrap must return the environment that it is given, inside Gymnasium "
                f"wrappers, not {outer!r:.60}."
            )
        for user in (self._normaliser, self._model):
            for kind in ("observation_space", "action_space"):
                given = _shapes(getattr(outer, kind))
                if (wanted := _shapes(getattr(user, kind, getattr(outer, kind)))) != given:
                    raise InputError(
                        f"{self.name} has an {kind} of shape {wanted}, but {self.env_id} has "
                        f"{given}. Give the id, arguments and wrap that it was trained with."
                    )
        return outer

    def reset(self, seed: int) -> None:
        """Forget the last episode."""
        self._state, self._starting = None, True

    def act(self, observation: Any, env: Env) -> Any:
        """The model's action for an observation of the wrapped environment."""
        if self._normaliser is not None:
            observation = self._normaliser(observation)
        if not hasattr(self._model, "predict"):
            return self._model(observation)
        start = np.array([self._starting])
        known = {"state": self._state, "episode_start": start, "deterministic": True}
        if "action_masks" in self._keywords and env.has_wrapper_attr("action_masks"):
            known["action_masks"] = env.get_wrapper_attr("action_masks")()
        answer = self._model.predict(
            observation, **{k: known[k] for k in self._keywords & {*known}}
        )
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise InputError(
                f"{self.name}.predict must return (action, state), not {answer!r:.60}. Or give "
                "as_agent a function that returns the action."
            )
        self._state, self._starting = answer[1], False
        return answer[0]

    def __getstate__(self) -> dict[str, Any]:
        """Without the episode under way, so that a journal knows the agent again."""
        return vars(self) | {"_state": None, "_starting": True}


def _parts(whole: Any) -> Mapping[Any, Any]:
    """A dict, or a `Dict` space, as it is; anything else as the only entry of one."""
    return whole if isinstance(whole, Mapping) else {None: whole}


def _shapes(space: gym.Space[Any]) -> Any:
    shapes = {key: part.shape for key, part in _parts(space).items()}
    return shapes.get(None, shapes)
