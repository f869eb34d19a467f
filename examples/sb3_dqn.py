"""Train DQN on knobs cut into steps by Gymnasium's wrapper: python sb3_dqn.py [STEPS]"""

import sys
from typing import Any

import gymnasium as gym
from gymnasium.wrappers import DiscretizeAction, TransformReward
from stable_baselines3 import DQN

import fd_gym

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 50_000
KNOBS = "fd_gym/FoodMatchKnobs-v0"


def discrete(env: gym.Env[Any, Any]) -> gym.Env[Any, Any]:
    """Nine values of η. With one bin each, k and γ stay in the middle: the paper's values."""
    return DiscretizeAction(env, bins=(9, 1, 1))


scaled = TransformReward(discrete(gym.make(KNOBS)), lambda minutes: float(minutes) / 100)
model = DQN("MlpPolicy", scaled, gamma=0.9, learning_rate=5e-4, target_update_interval=500)
model.set_random_seed(10**9)  # the first day has this seed, so keep it off the test days
model.learn(steps)

agent = fd_gym.as_agent(model, KNOBS, wrap=discrete)
table = fd_gym.evaluate(["foodmatch", agent], "town", episodes=5)
print(table.groupby("agent")["objective_min"].mean())
