"""The default picture of a large family of states, which says more than a panel for each."""

from typing import Any

from harvestlab.results.catalogue import Contents, in_sentence


def structure_figures(
    name: str, source: str, contents: Contents, when: str, ending: str = "", **keys: Any
) -> dict[str, dict[str, Any]]:
    """A figure for each family too large to draw member by member. `when` ends its caption.

    `keys` are further keys of the layer or figure, such as `x`, `where` or `split`.
    """
    figures = {}
    for state in contents.shown_states:
        if state in contents.families and contents.curves(state) == [state]:
            indices = [index for index, _ in contents.families[state].axes]
            layer = {"kind": "structure", "from": source, "of": state + ending} | keys
            panels = [layer | {"along": index} for index in indices] if "x" in keys else [layer]
            by = " and ".join(in_sentence(contents.words(index)) for index in indices)
            caption = f"{contents.labels.get(state, state)} by {by}, {when}."
            figures[f"{name}-{state}-structure"] = {"panels": panels, "caption": caption}
    return figures
