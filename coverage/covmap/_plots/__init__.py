"""Plots that help to check the inputs."""
