"""Exceptions, sorted by what must be put right."""


class Error(Exception):
    """The base of ringfed's own exceptions."""


class ConfigError(Error, ValueError):
    """A folder, a setting or an argument cannot be used."""


class ModelError(Error, ValueError):
    """A model has a tensor of the wrong name, type or shape, or a value that cannot be averaged.

    The message may quote that value, so it is for the model's owner alone.
    """


class FederationError(Error):
    """The other side refused or gave up, or a local run failed."""


class StorageError(Error, OSError):
    """A file could not be read or written."""


for _kind in (Error, ConfigError, ModelError, FederationError, StorageError):
    _kind.__module__ = "ringfed"
