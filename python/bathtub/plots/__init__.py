"""Plots of plain data. Models call down into this package, which knows nothing of them.

All its modules but ``inputs`` import matplotlib, so a model imports them only when something is drawn.
"""
