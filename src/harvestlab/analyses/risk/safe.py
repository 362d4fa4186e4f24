"""The value of a control with most yield within a limit on risk."""

import pandas as pd

from harvestlab.analyses.risk.settings import RiskSettings
from harvestlab.entries.job import Job
from harvestlab.results.numbers import amount, show


def best_within_limit(
    entry: RiskSettings, job: Job, table: pd.DataFrame, diverged: set[int]
) -> pd.DataFrame:
    """For each setting of the rest, the control's value with most yield within the limit."""
    if entry.max_risk is None:
        return table[:0]
    runs, chosen = entry.runs(job.model.spec), []
    others = [name for name in runs.columns if name != entry.control]
    limit = f"a risk of at most {show(100 * entry.max_risk)}%"
    for _, rows in table.groupby(others, sort=False) if others else [((), table)]:
        within = rows[rows["probability"] <= entry.max_risk]
        if (allowed := within.dropna(subset="mean_yield")).empty:
            wanted = limit if within.empty else f"both a known yield and {limit}"
            job.warn(f"{runs.prefix(rows.index[0])}No {entry.control} tried has {wanted}.")
            continue
        best = allowed.loc[allowed["mean_yield"].idxmax()]
        chosen.append(best.name)
        prefix = runs.prefix(best.name)
        most = amount(best["mean_yield"], job.setup.contents.units["mean_yield"])
        text = f"{prefix}This yields most, {most}, with {limit}."
        rivals = rows[(rows["low"] <= entry.max_risk) & (rows["mean_yield"] > best["mean_yield"])]
        if len(rivals):
            rival = rivals[entry.control][rivals["mean_yield"].idxmax()]
            text += (
                f" But {entry.control} = {show(rival)} yields more, and its risk is over the "
                "limit by less than the sampling error."
            )
        job.finding(text)
        if best["high"] > entry.max_risk:
            remedy = ", as some replicates diverged" if best.name in diverged else ""
            remedy = remedy or "; more `replicates` would tell"
            job.warn(f"{prefix}Its risk could be over the limit{remedy}.")
    return table.loc[chosen]
