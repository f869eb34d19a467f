"""Comparing, sweeping, tuning and training agents."""
