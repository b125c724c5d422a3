"""A task that kills its worker. It imports nothing slow, since every new worker imports it."""

import os
from pkgutil import resolve_name


class DiesAtFirst:
    """Becomes the function `name` in a worker, once it has killed `deaths` of them on arrival.

    The file `tally` gets a byte for each arrival.
    """

    def __init__(self, deaths, tally, name):
        self.arguments = deaths, tally, name

    def __call__(self, *_):
        raise AssertionError("It was not sent to a worker.")

    def __reduce__(self):
        return arrive, self.arguments


def arrive(deaths, tally, name):
    with tally.open("ab") as file:
        file.write(b".")
    if tally.stat().st_size <= deaths:
        os._exit(1)
    return resolve_name(name)
