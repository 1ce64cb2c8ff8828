"""A drive: the files that one run reads, and the name that its outputs take."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Drive:
    """Paths are spelled as the user gave their folder."""

    name: str
    """A relative path with forward slashes and no extension, which no other drive has."""
    observations: tuple[str, ...]
    navigation: tuple[str, ...]
    reference: str | None = None
    problem: str = ""
    """Why it looks bound to fail. Running it gives the full message."""
    base: tuple[str, ...] = ()
    """The base station's files for its time."""

    @property
    def files(self) -> tuple[str, ...]:
        """The rover's log and its navigation data."""
        return (*self.observations, *self.navigation)

    @property
    def inputs(self) -> tuple[str, ...]:
        """All that its run reads."""
        return (*self.files, *self.base, *([self.reference] if self.reference else []))


@dataclass(frozen=True)
class Fleet:
    """Drives in order of name, and warnings about the files that were passed over."""

    drives: list[Drive]
    warnings: list[str]
