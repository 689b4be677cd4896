"""Plots of results. Nothing here changes Matplotlib's settings or its backend."""
