"""Agents by name, their settings, and the policy file."""
