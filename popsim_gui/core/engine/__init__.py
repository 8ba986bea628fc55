"""Runs models: a register program, and compiled solvers that interpret it."""
