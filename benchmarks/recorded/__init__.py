"""Samplers and pruners on trainings that were really run, replayed from public tables."""
