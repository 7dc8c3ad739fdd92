"""What can end a run early."""


class RoofsmithError(Exception):
    """A mistake in the input. The message names the file, the cause and the remedy."""


class Cancelled(Exception):
    """The user asked the run to stop."""
