"""A default figure of many small panels."""

import math
from typing import Any

_SMALL_ROW = 1.7  # inches, for each row of small panels
_MOST_SMALL = 48  # panels in one figure

Item = dict[str, Any]


def small_panels(panels: list[Item], caption: str) -> Item:
    if panels[_MOST_SMALL:]:
        caption += f" Only the first {_MOST_SMALL} panels are drawn."
    panels = panels[:_MOST_SMALL]
    columns = 2 if len(panels) in (2, 4) else 3 if len(panels) <= 12 else 4
    height = _SMALL_ROW * math.ceil(len(panels) / columns)
    shape = {"columns": columns, "height": height, "share": "none"}
    return {"panels": panels, "caption": caption, **shape}
