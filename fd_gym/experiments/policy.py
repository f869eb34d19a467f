"""The released path of `Policy`."""

from fd_gym.agents.policy import Policy

__all__ = ["Policy"]
