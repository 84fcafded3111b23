"""The functions behind the commands. `daq` offers each under its own name."""
