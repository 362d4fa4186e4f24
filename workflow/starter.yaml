# A first study. Change a number, run `harvestlab run` again, and reload the report.
title: A fished stock
question: How hard can this stock be fished?

models:
  logistic:
    time_unit: year
    states: {N: {label: Biomass, unit: t}}
    parameters: {r: 0.6, K: 1000, E: 0.2}   # growth rate, capacity, fishing effort
    terms: {catch: E*N}                     # named expressions, saved beside the states
    equations: {N: r*N*(1 - N/K) - catch}   # the rate of change of each state

simulations:
  fishing:
    parameters: {E: [0, 0.3, 0.7]}          # a list gives a run for each value
    initial: {N: 500}
    time: {end: 25}

analyses:
  # The maximum sustainable yield: the best steady catch as the effort E goes from 0 to 1.
  # Equilibria are sought within `region`.
  msy: {kind: yield, control: E, range: [0, 1], yield: catch, region: {N: [0, 1200]}}
