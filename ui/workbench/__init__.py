"""The parts of the review panel. They draw, and pass clicks on to `core.editing`."""
