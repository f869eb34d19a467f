"""A Stable-Baselines3 model as a `Policy`, with the wrappers that it was trained behind."""

import re
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import wrappers
from stable_baselines3 import SAC
from stable_baselines3.common.torch_layers import FlattenExtractor
from torch import nn

from fd_gym.agents.policy import Layer, Policy
from fd_gym.envs import APPROVAL, ENVIRONMENTS, KNOBS, PRICES
from fd_gym.errors import InputError
from fd_gym.experiments.training.scorer import MaskableScorerPolicy, ScorerPolicy
from fd_gym.jit import Array

_ACTIVATIONS = {nn.Tanh: "tanh", nn.ReLU: "relu"}
_CHANGING = (gym.ObservationWrapper, gym.ActionWrapper, wrappers.FrameStackObservation)
_HARMLESS = (wrappers.ClipAction, wrappers.DtypeObservation, wrappers.FlattenObservation)
_OWN_AGENT = "Wrap the model in an agent of your own."


def to_policy(model: Any, **about: Any) -> Policy:
    """A model's deterministic actor, to run or save without torch. `about` is kept with it.

    It takes PPO, A2C or SAC with `MlpPolicy` on the knobs or the prices, or a scorer policy on
    approval. Around an `MlpPolicy`, `NormalizeObservation`, `RescaleObservation` and
    `RescaleAction` become layers.
    """
    if getattr(model.get_vec_normalize_env(), "norm_obs", False):
        raise InputError("A policy file takes observations as they come: set norm_obs=False.")
    env_id, layers = _actor(model)
    if (
        env_id != APPROVAL and model.policy.squash_output
    ):  # the library stretches these to its space
        low, high = model.action_space.low, model.action_space.high
        layers += _scaling((high - low) / 2, (high + low) / 2)
    around = _wrappers(model)
    for wrapper in around:
        if env_id != APPROVAL and type(wrapper) is wrappers.RescaleAction:
            layers += _between(wrapper.action_space, wrapper.env.action_space)
        elif env_id != APPROVAL and type(wrapper) is wrappers.RescaleObservation:
            layers[:0] = _between(wrapper.env.observation_space, wrapper.observation_space)
        elif env_id != APPROVAL and type(wrapper) is wrappers.NormalizeObservation:
            layers[:0] = _normalising(wrapper, model)
        elif type(wrapper) not in _HARMLESS:
            raise InputError(f"A policy file cannot hold {type(wrapper).__name__}. {_OWN_AGENT}")
    if not around:
        _check_bare(model, env_id)
    policy, envs = Policy(env_id, layers, about), model.get_env()
    if envs and envs.get_attr("reposition", 0)[0]:
        policy.env_kwargs = {"reposition": True}
    return policy


def _actor(model: Any) -> tuple[str, list[Layer]]:
    network = model.policy
    if isinstance(network, ScorerPolicy | MaskableScorerPolicy):
        return APPROVAL, _layers(*network.mlp_extractor.policy_net)
    if isinstance(model.action_space, gym.spaces.Box):
        env_id = PRICES if model.action_space.shape == (ENVIRONMENTS["prices"].outputs,) else KNOBS
        if isinstance(model, SAC) and type(network.actor.features_extractor) is FlattenExtractor:
            return env_id, _layers(*network.actor.latent_pi, network.actor.mu, nn.Tanh())
        if type(getattr(network, "pi_features_extractor", None)) is FlattenExtractor:
            modules = [*network.mlp_extractor.policy_net, network.action_net]
            return env_id, _layers(*modules, *[nn.Tanh()] * network.squash_output)
    raise InputError(
        f"A policy file cannot hold {type(model).__name__} with {type(network).__name__} on "
        f"{model.action_space}. {_OWN_AGENT}"
    )


def _wrappers(model: Any) -> list[Any]:
    """Those of its first environment that change observations or actions, the outermost first."""
    envs, found = model.get_env(), []
    env = getattr(envs.unwrapped, "envs", [None])[0] if envs else None
    if envs and env is None:  # in another process, from where only their names can be had
        for name in re.findall(r"<(\w+)", envs.env_method("__str__", indices=0)[0]):
            kind = getattr(wrappers, name, object)
            if issubclass(kind, _CHANGING) and kind not in (*_HARMLESS, wrappers.RescaleAction):
                raise InputError(f"{name} is in another process: train with a DummyVecEnv.")
    while isinstance(env, gym.Wrapper):
        found += [env] * isinstance(env, _CHANGING)
        env = env.env
    return found


def _check_bare(model: Any, env_id: str) -> None:
    """A wrapper that is out of sight still shows in the model's spaces or its last observation."""
    with gym.make(env_id) as env:
        space, actions = env.observation_space, env.action_space
    seen, last = model.observation_space, model._last_obs
    if env_id == APPROVAL:
        space, seen, last = space["summary"], seen["summary"], last and last["summary"]  # type: ignore[index]
    if seen != space or not all(np.float32(row) in space for row in (() if last is None else last)):
        what = "observations, as NormalizeObservation or VecNormalize does"
    elif env_id != APPROVAL and model.action_space != actions and model.action_space.is_bounded():
        what = "actions, as RescaleAction does"
    else:
        return
    raise InputError(
        f"The model was trained behind something that changes {env_id}'s {what}. Load it with "
        "that very environment, as in PPO.load(path, env), or wrap it in an agent of your own."
    )


def _normalising(wrapper: Any, model: Any) -> list[Layer]:
    if model.num_timesteps and wrapper.obs_rms.count < 2:
        raise InputError("NormalizeObservation is new: set its obs_rms to that of the training.")
    scale = 1 / np.sqrt(wrapper.obs_rms.var + wrapper.epsilon)
    # In two layers, since a steady entry has a huge scale and the file holds single precision.
    return _scaling(np.ones_like(scale), -wrapper.obs_rms.mean) + _scaling(scale, 0 * scale)


def _between(source: Any, target: Any) -> list[Layer]:
    scale = (target.high - target.low) / (source.high - source.low)
    return _scaling(scale, target.low - scale * source.low)


def _scaling(scale: Array, shift: Array) -> list[Layer]:
    return [(np.diag(scale), shift, "linear")] if (scale != 1).any() or shift.any() else []


def _layers(*modules: nn.Module) -> list[Layer]:
    layers: list[Layer] = []
    for module in modules:
        if isinstance(module, nn.Linear):
            weights, biases = (each.detach().cpu().numpy() for each in (module.weight, module.bias))
            layers.append((weights.T, biases, "linear"))
        elif type(module) in _ACTIVATIONS:
            layers[-1] = (*layers[-1][:2], _ACTIVATIONS[type(module)])
        else:
            raise InputError(f"A policy file cannot hold {type(module).__name__} layers.")
    return layers
