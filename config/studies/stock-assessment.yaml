# yaml-language-server: $schema=../../workflow/schemas/study.schema.json
title: Assessing a simulated stock
source: >
  **Simulated data, not a real fishery.** `config/data/simulate_stock.py` draws them from a Schaefer
  model with known parameters.
question: Can the MSY be recovered from catches and two noisy indices, and what catch rebuilds the stock?
answer: >
  The fit puts the MSY at {{ msy:3 }} t a year (95%: {{ msy_low:3 }} to {{ msy_high:3 }}), against a true
  1,000 t. The stock is at {{ status:2 }} of Bmsy. The largest catch tried that gives at least an even
  chance of being above Bmsy after {{ outlook.years }} years is {{ rebuilding }} t.
summary: >
  A fishery grows, overshoots and is cut back. We know only its catches, a commercial catch rate,
  and a survey held every second year. Since the truth is known, the claims below test the method.
  This is one draw of the errors. In some others the truth falls outside a 95% interval, as it should.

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
  last_year: {from: outlook.status, value: year, take: max}
  rebuilding: {from: outlook.status, value: catch*(year == last_year and above_bmsy >= 0.5), take: max}

claims:
  msy:
    says: The true MSY is 1,000 t a year, and the 95% interval holds it.
    stated: 1000
    checks:
      - {label: Estimate, value: msy, tolerance: 5%}
      - {label: Lower end, value: msy_low, relation: below}
      - {label: Upper end, value: msy_high, relation: above}
  growth:
    says: The true growth rate is 0.4 a year, and the 95% interval holds it.
    from: assessment
    where: {quantity: r}
    stated: 0.4
    checks: &recovered
      - {label: Estimate, value: value, tolerance: 20%}
      - {label: Lower end, value: low, relation: below}
      - {label: Upper end, value: high, relation: above}
  capacity:
    says: The true capacity is 10,000 t, and the 95% interval holds it.
    from: assessment
    where: {quantity: K}
    stated: 10_000
    checks: *recovered
  noise:
    says: The true errors of the catch rate and the survey are 0.15 and 0.1.
    from: assessment
    value: value
    tolerance: 30%
    checks:
      - {label: Catch rate, where: {quantity: sigma_CPUE}, stated: 0.15}
      - {label: Survey, where: {quantity: sigma_Survey}, stated: 0.1}
