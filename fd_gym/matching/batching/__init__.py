"""Kernels that group orders into batches."""
