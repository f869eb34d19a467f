"""One policy for all couriers, trained by MaskablePPO: python couriers_ppo.py [WINDOWS [TEST_DAYS]]

It needs the extras `multi` and `train`.
"""

import sys
from typing import Any

import numpy as np
import pandas as pd
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

import fd_gym

windows = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
days = int(sys.argv[2]) if len(sys.argv) > 2 else 50
torch.set_num_threads(1)  # more only slow a network this small


class SharedPolicy(VecEnv):
    """Shows each courier to Stable-Baselines3 as an environment of its own, with its mask."""

    def __init__(self, env: Any) -> None:
        self.env, self.couriers = env, env.possible_agents
        spaces = env.observation_space("courier_0"), env.action_space("courier_0")
        super().__init__(len(self.couriers), *spaces)

    def reset(self) -> np.ndarray:
        observations, self.infos = self.env.reset(seed=self._seeds[0])
        self._reset_seeds()
        return np.array(list(observations.values()))

    def step_async(self, actions: np.ndarray) -> None:
        self.actions = dict(zip(self.couriers, actions.tolist(), strict=True))

    def step_wait(self) -> Any:
        observations, rewards, ended, _, self.infos = self.env.step(self.actions)
        infos = list(self.infos.values())
        seen = np.array(list(observations.values())) if self.env.agents else self.reset()
        return seen, np.array(list(rewards.values())), np.array(list(ended.values())), infos

    def env_method(self, *_: Any, **__: Any) -> list[Any]:  # MaskablePPO asks for `action_masks`
        return [info["action_mask"] for info in self.infos.values()]

    def get_attr(self, *_: Any, **__: Any) -> list[Any]:
        return [None] * self.num_envs

    # VecEnv demands these too, though nothing here needs them.
    set_attr = env_is_wrapped = close = get_attr  # type: ignore[assignment]


couriers = SharedPolicy(fd_gym.couriers_env("platform", reward="team"))
model = MaskablePPO(
    "MlpPolicy",
    VecNormalize(couriers, norm_obs=False, gamma=0.9),
    n_steps=min(windows, 1024),
    batch_size=8192,  # in most rows the courier has no choice to make
    n_epochs=1,  # rewards are mostly chance, so: one pass, a short horizon and a small network
    gamma=0.9,
    gae_lambda=0.8,
    learning_rate=lambda left: 2e-3 * max(left, 0),
    policy_kwargs={"net_arch": [32, 32]},
    seed=10**9,  # the first day has this seed, and later ones are drawn, so none is a test day
    device="cpu",
)
model.learn(windows * couriers.num_envs)


def play(seed: int) -> dict[str, Any]:
    """A row for a day on which every courier follows the model."""
    env = couriers.env
    observations, infos = env.reset(seed=seed)
    while env.agents:
        masks = np.array([info["action_mask"] for info in infos.values()])
        seen = np.array(list(observations.values()))
        actions = model.predict(seen, action_masks=masks, deterministic=True)[0]
        observations, _, _, _, infos = env.step(dict(zip(env.agents, actions, strict=True)))
    info = infos["courier_0"]
    return {"scenario": "platform", "day": info["day"], "seed": seed, **info["metrics"]}


# The first accepts every proposal at once, and the second puts offers off by a hand-made rule.
rules = fd_gym.evaluate(["rematch,hold=false", "rematch"], "platform", days)
learnt = pd.DataFrame(map(play, range(days))).assign(agent="couriers")
table = pd.concat([rules, learnt], ignore_index=True)
columns = ["agent", "objective_min", "difference_percent", "difference_percent_ci95"]
print(fd_gym.summarise(table)[columns].round(2).to_string(index=False))
