"""Notes on single draws, which are counted and not listed."""

import re
from collections import defaultdict

from harvestlab.entries.job import Job
from harvestlab.entries.wording import some
from harvestlab.results.numbers import NUMBER, read_shown

# A run's prefix, as `Runs.prefix` writes it, and then the note.
_ON_A_DRAW = re.compile(r"(?:(?P<setting>.*), )?draw (?P<draw>\d+): (?P<text>.*)", re.DOTALL)


def count_notes(job: Job, draws: int, settings: int, apart: bool) -> None:
    """Warnings that differ only in their numbers become one, with the range of each number.

    `apart` keeps one for each setting. A draw's findings go, since `intervals` sums them up.
    """
    alike: dict[tuple[str, str, str], list[re.Match[str]]] = defaultdict(list)
    notes, job.notes = job.notes, []
    for note in notes:
        if not (found := _ON_A_DRAW.fullmatch(note["text"])):
            job.notes.append(note)
        elif note["level"] != "finding":
            setting = (found["setting"] or "") if apart else ""
            alike[note["level"], setting, NUMBER.sub("0", found["text"])].append(found)
    for (level, setting, _), group in alike.items():
        runs = list(dict.fromkeys((found["setting"], found["draw"]) for found in group))
        if apart:
            which = f" ({some([draw for _, draw in runs])})" * (len(runs) < draws)
            lead = f"{setting}: " * bool(setting) + f"In {share(len(runs), draws)} draws{which}"
        else:
            where = some(list(dict.fromkeys(setting for setting, _ in runs)), "; ")
            lead = f"In {share(len(runs), draws * settings)} runs (at {where})"
        text = _with_ranges([found["text"] for found in group])
        job.notes.append({"level": level, "text": f"{lead}: {text}"})


def share(count: int, whole: int) -> str:
    return f"all {whole:,}" if count == whole else f"{count:,} of {whole:,}"


def _with_ranges(texts: list[str]) -> str:
    by_place = zip(*map(NUMBER.findall, texts), strict=True)

    def spanned(_: re.Match[str]) -> str:
        low, *others = sorted(set(next(by_place)), key=read_shown)
        return f"[{low} to {others[-1]}]" if others else low

    return NUMBER.sub(spanned, texts[0])
