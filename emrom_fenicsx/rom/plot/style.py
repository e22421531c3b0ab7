"""The colours and lines that mean the same in every picture."""

from typing import Any

DOUBT_COLOR = "#f6c9a8"
DOUBT: dict[str, Any] = {"color": DOUBT_COLOR, "linewidth": 7, "solid_capstyle": "round", "zorder": 1}
KEY = "0.15"
