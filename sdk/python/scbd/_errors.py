class Error(Exception):
    """Any error that the host reports."""


class BadInputError(Error, ValueError):
    """The run file, the data or an argument is at fault."""


class RunFailedError(Error, RuntimeError):
    """The run could not go on."""


class NoConfigurationError(Error, RuntimeError):
    """No candidate blocks passed the screen and the audit."""


class Impossible(Exception):
    """Raise it from a loss or simulator to give this theta weight zero, whatever the inputs."""


class RunWarning(UserWarning):
    """A reason to doubt a run. `code` is stable, for programs."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code
