"""Kernels that match batches to couriers."""
