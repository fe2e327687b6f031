"""Sweeps: a grid of scenario settings and seeds, run in parallel and compared."""
