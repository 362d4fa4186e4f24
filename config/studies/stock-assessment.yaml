# yaml-language-server: $schema=../../workflow/schemas/study.schema.json
title: Assessing a simulated stock
source: >
  **Simulated data, not a real fishery.** They come from a Schaefer model with known parameters and a
  random shock each year, by the script `config/data/simulate_stock.py` in harvestlab's repository.
question: Can a stock's state be recovered from catches and two noisy indices, and what fishing rebuilds it?
answer: >
  The fit puts the stock at {{ status:2 }} of Bmsy, the biomass that gives the maximum sustainable yield
  (95%: {{ status_low:2 }} to {{ status_high:2 }}), against a true {{ true_status:2 }}. Its chance of being
  above Bmsy after {{ outlook.years }} years is {{ chance_800:2 }}% with a yearly catch of 800 t,
  {{ chance_rule:2 }}% under the ICES rule, and {{ chance_1000:2 }}% with 1,000 t.
summary: >
  A fishery grows, overshoots and is cut back, while good and bad years push the stock about. We know only
  its catches, a commercial catch rate (CPUE), and a survey held every second year. Since the truth is
  known, the figures show it and the claims below test the method.
picture: assessment-kobe
assumptions: |
  - The stock was near its capacity when the records begin.
  - Each year it meets an independent lognormal shock, whose size is estimated.
  - Catches are known without error.
  - Each index is a constant multiple of the biomass, with independent lognormal errors.
  - The priors are the defaults. None was chosen for this stock.

analyses:
  assessment:
    kind: fit
    title: The Bayesian fit
    method: bayes
    data: {file: ../data/simulated_stock.csv, unit: t}
    truth: ../data/simulated_truth.csv  # only drawn; remove it for a real stock
    production: schaefer
    initial_biomass: capacity
    show: true  # its default figures, though `both-fits` draws it too
  outlook:
    kind: risk
    title: Projection
    fit: assessment
    catches: [600, 800, 1000]
    f_multiples: [0.75, 1]
    rule: ices
    years: 10
  likelihood:
    kind: fit
    title: The likelihood fit
    data: {file: ../data/simulated_stock.csv, unit: t}
    truth: ../data/simulated_truth.csv
    show: false

values:
  msy: {from: assessment, where: {quantity: msy}, value: value}
  msy_low: {from: assessment, where: {quantity: msy}, value: low}
  msy_high: {from: assessment, where: {quantity: msy}, value: high}
  status: {from: assessment, where: {quantity: b_bmsy}, value: value}
  status_low: {from: assessment, where: {quantity: b_bmsy}, value: low}
  status_high: {from: assessment, where: {quantity: b_bmsy}, value: high}
  true_status: {from: assessment.truth, value: b_bmsy, take: last}
  exact_msy: {from: likelihood, where: {quantity: msy}, value: value}
  exact_low: {from: likelihood, where: {quantity: msy}, value: low}
  exact_high: {from: likelihood, where: {quantity: msy}, value: high}
  narrower: (msy_high - msy_low)/(exact_high - exact_low)
  chance_800: {from: outlook.status, where: {catch: 800}, value: 100*above_bmsy, take: last}
  chance_1000: {from: outlook.status, where: {catch: 1000}, value: 100*above_bmsy, take: last}
  chance_rule: {from: outlook.status, where: {rule: ices}, value: 100*above_bmsy, take: last}
  risk_rule: {from: outlook, where: {rule: ices}, value: 100*probability}
  risk_1000: {from: outlook, where: {catch: 1000}, value: 100*probability}

figures:
  both-fits:
    caption: B/Bmsy by each method, with its 95% band and the truth.
    share: y
    panels:
      - {title: "Bayesian, with process error", kind: status, from: assessment, y: b_bmsy}
      - {title: "Likelihood, without", kind: status, from: likelihood, y: b_bmsy}

sections:
  - title: The state of the stock
    text: |
      In Schaefer's model the biomass $`B_t`$ in year $`t`$ grows at the rate $`r`$ towards a capacity
      $`K`$, and loses the catch $`C_t`$. What is left meets a normal shock $`\varepsilon_t`$, the process error:

      ```math
      B_{t+1} = \left(B_t + rB_t\left(1 - \frac{B_t}{K}\right) - C_t\right) e^{\varepsilon_t}
      ```

      Growth is greatest at $`K/2`$, which is Bmsy, and is then $`rK/4`$, the maximum sustainable yield
      (MSY). The harvest rate $`F`$ is the catch over the biomass, so at the MSY it is $`r/2`$, called Fmsy.

      The fit weighs each possible history of the stock by its priors and by how well it explains the
      indices. {{ figure:assessment-status }} shows a long fall and a partial recovery, and
      {{ figure:assessment-kobe }} sets the biomass against the fishing that caused them.
    show: [assessment-status, assessment-kobe]
  - title: How far to trust the fit
    text: >
      The data say more about the MSY than about $`r`$ or $`K`$, because a small, fast stock and a large, slow
      one can supply the same catches. Where the two curves in {{ figure:assessment-posteriors }} are alike, the
      answer is the prior's. {{ figure:assessment-retrospective }} refits without the last years: a steady
      drift between the curves, which Mohn's rho measures, would point to a fault in the model. So would
      long runs of points on one side of the curves in {{ figure:assessment-indices }}.
    show: [assessment]
  - title: Projection
    text: >
      Each draw of the posterior is carried forward with shocks of its own size, under three constant
      catches, two constant levels of fishing effort and the ICES rule. A constant catch leaves all the uncertainty in
      the stock ({{ figure:outlook-biomass }}). The other options move some of it to the catch
      ({{ figure:outlook-catch }}).
    show: [outlook]
  - title: Without process error
    text: >
      The likelihood fit assumes that the stock follows its curve exactly. It puts the MSY at
      {{ exact_msy:3 }} t a year (95%: {{ exact_low:3 }} to {{ exact_high:3 }}), where the Bayesian fit has
      {{ msy:3 }} t ({{ msy_low:3 }} to {{ msy_high:3 }}). Both hold the true 1,000 t this time. But the
      likelihood's interval is {{ narrower:1 }} times narrower, since it leaves out the shocks, and in
      {{ figure:both-fits }} the true stock often lies outside its band. It also mistakes the
      shocks for a curve of another shape.
    show: [both-fits]

conclusions: |
  - The fit's intervals hold the true MSY, status and parameters. It recovers the status well, but the growth
    rate and the capacity only loosely.
  - Taking 1,000 t, the true MSY, leaves only a {{ chance_1000:2 }}% chance of being above Bmsy: a stock below
    Bmsy grows by less than the MSY.
  - That catch has a {{ risk_1000:2 }}% risk of taking the stock down to half of Bmsy. The ICES rule follows the
    stock, and cuts the risk to about {{ risk_rule:1 }}%.
limits: |
  - The test is a kind one. The data come from the very model that is fitted, and the stock both falls
    and rises. Real data are seldom so helpful.
  - This is one draw of the errors, from a seed that was fixed before any fit. One stock cannot show how often
    the intervals hold the truth.
  - The intervals take the shape of the production curve as known.

claims:
  msy:
    says: The true MSY is 1,000 t a year, and the 95% interval holds it.
    place: &script The script that simulates the data
    see: assessment-estimates
    from: assessment
    where: {quantity: msy}
    stated: 1000
    inferred: It is rK/4, from the script's growth rate and capacity.
    checks: &held
      - {label: Lower end, value: low, relation: below}
      - {label: Upper end, value: high, relation: above}
  status:
    says: The true B/Bmsy in 2024 is 0.868, and the 95% interval holds it.
    place: *script
    see: assessment-estimates
    from: assessment
    where: {quantity: b_bmsy}
    stated: 0.868
    checks: *held
  pressure:
    says: The true F/Fmsy in 2024 is 1.1, and the 95% interval holds it.
    place: *script
    see: assessment-estimates
    from: assessment
    where: {quantity: f_fmsy}
    stated: 1.1
    checks: *held
  growth:
    says: The true growth rate is 0.4 a year and the capacity 10,000 t, and the 95% intervals hold them.
    place: *script
    see: assessment-estimates
    from: assessment
    checks:
      - {label: "Growth rate, lower end", where: {quantity: r}, stated: 0.4, value: low, relation: below}
      - {label: "Growth rate, upper end", where: {quantity: r}, stated: 0.4, value: high, relation: above}
      - {label: "Capacity, lower end", where: {quantity: K}, stated: 10_000, value: low, relation: below}
      - {label: "Capacity, upper end", where: {quantity: K}, stated: 10_000, value: high, relation: above}
  shocks:
    says: The true process error is 0.07, and the 95% interval holds it.
    place: *script
    see: assessment-estimates
    from: assessment
    where: {quantity: process_sd}
    stated: 0.07
    checks: *held
  noise:
    says: The true errors of the catch rate and the survey are 0.15 and 0.1.
    place: *script
    see: assessment-estimates
    from: assessment
    value: value
    tolerance: 30%
    checks:
      - {label: Catch rate, where: {quantity: sigma_CPUE}, stated: 0.15}
      - {label: Survey, where: {quantity: sigma_Survey}, stated: 0.1}
