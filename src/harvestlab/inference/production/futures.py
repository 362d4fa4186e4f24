"""An assessed stock carried forward, with a future for each equally likely draw of the fit.

Arrays have a row per year, from the first after the data, and a column per draw.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harvestlab.inference.production.advice import advised_catch
from harvestlab.inference.production.likelihood import FLOOR
from harvestlab.inference.production.production import Production, Values, one_year

Policy = Callable[[int, np.ndarray], np.ndarray | float]  # the catch set, by year and biomass

SUBSTEPS = 64  # in a year of continuous dynamics: the most that a fit can have used
ERROR_MEMORY = 0.7  # assumed correlation of successive assessments' errors; they share most data
_ALIVE = 2  # times the floor; a fit leaves a lost stock at the floor, and this is clear of it
_LOG_CHANGES = np.arange(-500, 501) / 100  # of the assessed biomass, at which advice is tabulated


class Futures(NamedTuple):
    biomass: np.ndarray  # at the start of the year
    catch: np.ndarray  # as much of the catch set as the stock could supply
    rate: np.ndarray  # the catch set over the biomass; a lost stock keeps its last


@dataclass(frozen=True)
class AssessedStock:
    production: Production
    values: Values
    biomass: np.ndarray  # after the last catch
    bmsy: np.ndarray
    fmsy: np.ndarray
    last_biomass: np.ndarray  # before the last catch
    continuous: bool

    @property
    def floor(self) -> np.ndarray:
        return FLOOR * self.production.capacity(self.values)

    def project(self, policy: Policy, shocks: np.ndarray) -> Futures:
        """`shocks` are added to the log of what each year's growth and catch leave."""
        floor, substeps = self.floor, SUBSTEPS * self.continuous
        biomass, futures = self.biomass, Futures(*np.empty((3, *shocks.shape)))
        for year, shock in enumerate(shocks):
            alive, start = biomass > _ALIVE * floor, np.maximum(biomass, floor)
            catch = policy(year, start)
            left = one_year(self.production, self.values, start, catch, substeps, floor)
            futures.biomass[year] = biomass
            # Where less than nothing is left, that much of the catch could not be supplied.
            futures.catch[year] = np.where(alive, np.clip(catch + left, 0, catch), 0)
            futures.rate[year] = np.where(
                alive | (year == 0), catch / start, futures.rate[year - 1]
            )
            biomass = np.where(alive & (left > 0), left * np.exp(shock), 0.0)
        return futures

    def rates_at_fmsy(self) -> np.ndarray:
        """Each draw's harvest rate under the one effort that makes the median F/Fmsy 1.

        A manager can scale the last year's effort, and so its harvest rate, but knows neither that
        rate nor Fmsy. The last catch is the same in every draw and cancels, so it may be zero.
        """
        per_catch = 1 / np.maximum(self.last_biomass, self.floor)
        return per_catch / np.median(per_catch / self.fmsy)

    def ices_policy(self, normals: np.ndarray) -> Policy:
        """The rule as applied by a manager who does not know which draw is the true one.

        The first catch is today's advice. A later assessment is today's, with every draw's biomass
        scaled to the status then perceived. That status has an error, which starts as the draw's
        own distance from today's median, and is renewed from `normals` so as to keep today's size.
        The reference points are never learnt better.
        """
        status = np.log(np.maximum(self.biomass, self.floor) / self.bmsy)
        living = status[self.biomass > _ALIVE * self.floor]
        centre, spread = (np.median(living), living.std()) if living.size else (0.0, 0.0)
        errors = [centre - status]
        for normal in normals[1:]:
            errors.append(
                ERROR_MEMORY * errors[-1] + np.sqrt(1 - ERROR_MEMORY**2) * spread * normal
            )
        # Over the change, since that is constant once every draw is above the trigger.
        advice = [
            advised_catch(change * self.biomass, self.bmsy, self.fmsy) / change
            for change in np.exp(_LOG_CHANGES)
        ]

        def policy(year: int, biomass: np.ndarray) -> np.ndarray:
            log_change = np.log(biomass / self.bmsy) + errors[year] - centre
            return np.exp(log_change) * np.interp(log_change, _LOG_CHANGES, advice)

        return policy
