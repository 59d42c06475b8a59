"""What the receiver has to say besides its frames."""

from collections.abc import Callable

from gdbf_model.files.frames.wanted import python_warning

OnNote = Callable[[str], None]


class Messages:
    """Keeps each message, and also passes it on at once, since a pipe may run for hours."""

    def __init__(self, on_note: OnNote | None) -> None:
        self._on_note = on_note
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.hints: list[str] = []

    def note(self, text: str) -> None:
        """Record something that was measured or chosen."""
        self.notes.append(text)
        if self._on_note:
            self._on_note(text)

    def warn(self, text: str) -> None:
        """Record something that seems wrong with the input."""
        self.warnings.append(text)
        python_warning(text)

    def hint(self, text: str) -> None:
        """Record what to change, when frames fail or none is found."""
        self.hints.append(text)
        python_warning(text)
