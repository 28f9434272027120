"""Answers that are not trajectories: distributions, first passages, sensitivities and fits."""
