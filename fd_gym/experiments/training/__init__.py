"""Training with Stable-Baselines3. This is the only package that imports torch."""

from fd_gym.errors import require

require("sb3_contrib", "train")
require("threadpoolctl", "train")

from fd_gym.experiments.training.export import to_policy  # noqa: E402
from fd_gym.experiments.training.recipe import Recipe  # noqa: E402
from fd_gym.experiments.training.scorer import MaskableScorerPolicy, ScorerPolicy  # noqa: E402
from fd_gym.experiments.training.trainer import Trainer  # noqa: E402
from fd_gym.experiments.training.vec_env import to_sb3  # noqa: E402

__all__ = ["MaskableScorerPolicy", "Recipe", "ScorerPolicy", "Trainer", "to_policy", "to_sb3"]
