"""The kernels' cache lets processes take turns by itself."""


def compile_in_turn() -> None:
    """Do nothing."""
