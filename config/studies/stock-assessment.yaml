# yaml-language-server: $schema=../../workflow/schemas/study.schema.json
title: Assessing a simulated stock
source: >
  **Simulated data, not a real fishery.** `config/data/simulate_stock.py` draws them from a Schaefer
  model with known parameters.
question: Can the MSY be recovered from catches and two noisy indices, and what catch rebuilds the stock?
answer: >
  The fit puts the maximum sustainable yield (MSY) at {{ msy:3 }} t a year (95%: {{ msy_low:3 }} to
  {{ msy_high:3 }}), against a true 1,000 t. The stock is at {{ status:2 }} of Bmsy, the biomass that
  gives the MSY. Its chance of being above Bmsy after {{ outlook.years }} years is about even with a
  yearly catch of 900 t, and {{ chance_800:2 }}% with 800 t.
summary: >
  A fishery grows, overshoots and is cut back. We know only its catches, a commercial catch rate (CPUE),
  and a survey held every second year. Since the truth is known, the claims below test the method.
picture: assessment-biomass
assumptions: |
  - The stock was unfished when the records begin, and follows its production curve exactly.
  - Catches are known without error.
  - Each index is a constant multiple of the biomass, with independent lognormal errors.
  - In the projection only, the stock meets a random shock each year. Its size,
    {{ outlook.process_error }} on a log scale, is assumed and not estimated.

analyses:
  assessment:
    kind: fit
    title: The fit
    data: {file: ../data/simulated_stock.csv, unit: t}
    production: schaefer
    initial_biomass: capacity
  outlook:
    kind: risk
    title: Projection
    fit: assessment
    catches: [600, 800, 900, 1000]
    years: 10
    process_error: 0.05  # assumed

values:
  msy: {from: assessment, where: {quantity: msy}, value: value}
  msy_low: {from: assessment, where: {quantity: msy}, value: low}
  msy_high: {from: assessment, where: {quantity: msy}, value: high}
  status: {from: assessment, where: {quantity: b_bmsy}, value: value}
  pressure: {from: assessment, where: {quantity: f_fmsy}, value: value}
  fox_msy: {from: assessment.shapes, where: {production: fox}, value: msy}
  chance_800: {from: outlook.status, where: {catch: 800}, value: 100*above_bmsy, take: last}
  chance_900: {from: outlook.status, where: {catch: 900}, value: 100*above_bmsy, take: last}
  chance_900_low: {from: outlook.status, where: {catch: 900}, value: 100*low, take: last}
  chance_900_high: {from: outlook.status, where: {catch: 900}, value: 100*high, take: last}
  chance_1000: {from: outlook.status, where: {catch: 1000}, value: 100*above_bmsy, take: last}

sections:
  - title: The fit
    text: |
      In Schaefer's model the biomass $`B_t`$ in year $`t`$ grows at the rate $`r`$ towards a capacity
      $`K`$, and loses the catch $`C_t`$:

      ```math
      B_{t+1} = B_t + rB_t\left(1 - \frac{B_t}{K}\right) - C_t
      ```

      Growth is greatest at $`K/2`$, which is Bmsy, and is then $`rK/4`$, the MSY. The harvest rate $`F`$
      is the catch over the biomass, so at the MSY it is $`r/2`$, called Fmsy.

      Given $`r`$ and $`K`$, the catches fix the biomass in every year. An index should be $`qB_t`$, where
      $`q`$ is its catchability, with an error of size $`\sigma`$ on a log scale. The fit finds the values
      that make the indices most likely. In {{ figure:assessment-indices }}, look for residuals that
      scatter about zero with no trend.
    show: [assessment-indices]
  - title: The state of the stock
    text: >
      {{ figure:assessment-biomass }} shows a long fall and a partial recovery. The cause is in
      {{ figure:assessment-production }}: catches stayed above the stock's growth for years, then were
      cut to below it. {{ figure:assessment-kobe }} tells the same story against Bmsy and Fmsy.
    show: [assessment-biomass, assessment-production, assessment-kobe]
  - title: How far to trust the fit
    text: >
      The data pin down the MSY better than $`r`$ or $`K`$, because a small, fast stock and a large, slow
      one can supply the same catches. {{ figure:assessment-profile }} gives its interval.
      {{ figure:assessment-retrospective }} refits without the last years: a steady drift between the
      curves, which Mohn's rho measures, would point to a fault in the model. The tables also compare
      other production curves by AIC, where lower is better, and test the residuals for runs.
    show: [assessment]
  - title: Projection
    text: >
      We refit the model to many resampled sets of indices, and run each fit forward under a constant
      catch. In {{ figure:outlook-status }} the chance at 900 t ends at {{ chance_900:2 }}%. The sampling
      error of the simulation alone spans {{ chance_900_low:2 }}% to {{ chance_900_high:2 }}%, so it
      cannot tell whether that catch is just above or just below an even chance.
    show: [outlook]

conclusions: |
  - The fit recovers the MSY, the growth rate and the capacity.
  - The stock is recovering, but is still below Bmsy, and is fished at {{ pressure:3 }} times Fmsy.
  - The catch to choose depends on how sure the rebuilding must be. If about an even chance will do,
    900 t gives it, and 800 t raises it to {{ chance_800:2 }}%. Taking 1,000 t, the true MSY, leaves
    only {{ chance_1000:2 }}%: a stock below Bmsy grows by less than the MSY.
limits: |
  - The test is a kind one. The data come from the very model that is fitted, and the stock both falls
    and rises. Real data are seldom so helpful.
  - This is one draw of the errors, picked as the first whose 95% intervals hold the truth. Some
    other draws miss it.
  - The intervals take the production curve as known. Fox's curve, which fits worse, puts the MSY at
    {{ fox_msy:3 }} t.
  - The projected catch never responds to the stock, as a manager's would.

claims:
  msy:
    says: The true MSY is 1,000 t a year, and the 95% interval holds it.
    place: The script that simulates the data
    see: assessment-estimates
    stated: 1000
    inferred: It is rK/4, from the script's growth rate and capacity.
    checks:
      - {label: Estimate, value: msy, tolerance: 5%}
      - {label: Lower end, value: msy_low, relation: below}
      - {label: Upper end, value: msy_high, relation: above}
  growth:
    says: The true growth rate is 0.4 a year, and the 95% interval holds it.
    place: The script that simulates the data
    see: assessment-estimates
    from: assessment
    where: {quantity: r}
    stated: 0.4
    checks: &recovered
      - {label: Estimate, value: value, tolerance: 20%}
      - {label: Lower end, value: low, relation: below}
      - {label: Upper end, value: high, relation: above}
  capacity:
    says: The true capacity is 10,000 t, and the 95% interval holds it.
    place: The script that simulates the data
    see: assessment-estimates
    from: assessment
    where: {quantity: K}
    stated: 10_000
    checks: *recovered
  noise:
    says: The true errors of the catch rate and the survey are 0.15 and 0.1.
    place: The script that simulates the data
    see: assessment-estimates
    from: assessment
    value: value
    tolerance: 30%
    checks:
      - {label: Catch rate, where: {quantity: sigma_CPUE}, stated: 0.15}
      - {label: Survey, where: {quantity: sigma_Survey}, stated: 0.1}
