"""How the lower layers show in a notebook without knowing `report`, which draws them."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

Show = Callable[[str, float], bool | None]
"""Called with what is being done and the share done. True asks to stop."""

views: Callable[[], Any] | None = None
"""Gives the module with `html_of` and `progress_bar`. The package's `__init__` sets it."""


class Displayed:
    """Jupyter shows it as HTML."""

    def _repr_html_(self) -> str | None:
        return views and views().html_of(self)  # type: ignore[return-value]


def progress_bar() -> AbstractContextManager[Show]:
    """A bar in a notebook, and nothing elsewhere."""
    in_kernel = sys.modules.get("ipykernel")
    return views().progress_bar() if views and in_kernel else nullcontext(lambda *_: None)
