"""The released path of `connection`."""

from fd_gym.experiments.running.cluster import connection

__all__ = ["connection"]
