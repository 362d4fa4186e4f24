"""What an entry sets for all its runs, in words for the line under a figure."""

from typing import Any

from harvestlab.entries.on_model import ModelEntry
from harvestlab.entries.wording import assignment
from harvestlab.pipeline.study import Study


def entry_settings(study: Study, name: str) -> dict[str, Any]:
    """The swept values are left to the figure's job, which knows the runs that it draws."""
    entry, setup = study.ready[name]
    values, starts = [], []
    if isinstance(entry, ModelEntry) and setup.model:
        written = study.scope.models[entry.model or next(iter(study.scope.models))]
        assert written is not None
        own = {key: parameter.value for key, parameter in written.parameters.items()}
        drawn = [getattr(entry, "control", None), *getattr(entry, "over", ())]
        values = [
            assignment(key, value)
            for key, value in setup.contents.fixed.items()
            if key not in drawn
            if key in setup.model.parameters and (key in entry.parameters or value != own.get(key))
        ]
        values += [
            assignment(key, term.expression)
            for key, term in entry.terms.items()
            if key in written.terms and key in setup.model.terms and term != written.terms[key]
        ]
        if off := [key for key in written.events if key not in setup.model.events]:
            values.append(f"without {' or '.join(off)}".replace("_", " "))
        values += [
            assignment(key, entry.parameters[key])
            for key in entry.runs(setup.model).varied
            if key in entry.parameters and key not in setup.contents.swept
        ]
        starts = [
            assignment(state, start, "₀")
            for state, start in entry.starts.items()
            if state not in setup.contents.swept.values()
        ]
    method = entry.method_words(setup.contents)
    return {"title": entry.title, "values": values, "starts": starts, "method": method}
