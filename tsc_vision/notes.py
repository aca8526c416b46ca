"""Warnings that are also kept, so that a summary can list them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def noting_warnings(noted: list[str], stacklevel: int = 3) -> Iterator[None]:
    """Add each distinct warning to `noted`, and then raise it under the caller's filters."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            # joblib replaces a worker that has grown, as one does that loads a network.
            warnings.filterwarnings("ignore", "A worker stopped")
            yield
    finally:
        messages = (str(each.message) for each in caught if each.category is UserWarning)
        for message in dict.fromkeys(messages):
            if message not in noted:
                noted.append(message)
            warnings.warn(message, stacklevel=stacklevel)
