"""Order and courier logs."""
