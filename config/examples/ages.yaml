# yaml-language-server: $schema=../../workflow/schemas/study.schema.json
title: A stock with fifteen ages
source: >
  A teaching model with invented numbers. Its parts are from Beverton and Holt (1957), “On the dynamics
  of exploited fish populations”.
question: How hard can a long-lived stock be fished, and do the usual rules of thumb get it right?
answer: >
  The stock yields most, {{ msy:3 }} t a year, at a fishing mortality of {{ fmsy:3 }}. Two rules of thumb
  that ignore recruitment land close to that: F0.1 is {{ f01:3 }} and F40% is {{ f40:3 }}. The rate that gets
  most from each recruit, Fmax = {{ fmax:3 }}, leaves too few spawners, and loses {{ fmax_loss:2 }}% of the yield.
summary: >
  A fish left in the sea grows and spawns, but may die first. A model with ages weighs these against each
  other. We first follow a fixed number of recruits, which needs only growth, maturity and mortality.
  Then we let the recruits depend on the spawners, and on luck.
picture: structure
assumptions: |
  - Fish recruit at age 1, are caught from age 3, and spawn from age 4. The last age holds all older fish too.
  - Weight depends only on age, and natural mortality is the same at every age.
  - Fishing and natural deaths compete all year. A fish is landed at its weight at the start of that year.

models:
  stock:
    title: Numbers at age
    time_unit: year
    indices: {a: {from: 1, to: 15, label: Age}}
    states:
      N[a]: {label: Numbers, unit: thousand fish}
    parameters:
      F: {value: 0.15, label: Fishing mortality, unit: 1/year, source: &invented Invented.}
      M: {value: 0.2, label: Natural mortality, unit: 1/year, source: *invented}
      R0: {value: 1000, label: Unfished recruits, unit: thousand fish, source: *invented}
      h: {value: 0.7, label: Steepness, source: *invented}
      epsilon: {value: 0, label: Luck of a year class, source: Zero in a typical year.}
    terms:
      w[a]: {expression: 5*(1 - exp(-0.2*a))^3, label: Weight, unit: kg}
      mature[a]: {expression: "where(a >= 4, 1, 0)", label: Share mature}
      f[a]: {expression: F*(a >= 3), label: Fishing mortality at age, unit: 1/year}
      Z[a]: {expression: "M + f[a]", label: Total mortality, unit: 1/year}
      l[a]: {expression: exp(-M*(a - 1)), label: Unfished numbers per recruit}
      l[15]: exp(-14*M)/(1 - exp(-M))
      B[a]: {expression: "w[a]*N[a]", label: Biomass, unit: t}
      phi: {expression: "sum(w[a]*mature[a]*l[a], a)", label: Unfished spawners per recruit, unit: kg}
      S: {expression: "sum(mature[a]*B[a], a)", label: Spawners, unit: t}
      recruits:
        expression: 4*h*R0*S/((1 - h)*phi*R0 + (5*h - 1)*S)*exp(epsilon)
        label: Recruits
        unit: thousand fish
      catch: {expression: "sum(B[a]*f[a]/Z[a]*(1 - exp(-Z[a])), a)", label: Catch, unit: t}
    next:
      N[a]: N[a - 1]*exp(-Z[a - 1])
      N[1]: recruits
      N[15]: N[14]*exp(-Z[14]) + N[15]*exp(-Z[15])
    text: >
      Each year the survivors of one age become the next. Steepness is the share of the unfished
      recruits that a fifth of the unfished spawners still produce.

simulations:
  opening:
    title: A heavy fishery opens
    parameters: {F: 0.3}
    initial: {N: "R0*l[a]"}
    time: {end: 40}
    show: false

analyses:
  rest:
    kind: equilibria
    title: The settled stock
    parameters: {F: [0, 0.15, 0.3]}
    region: &region {N: [0, 1500]}
    show: false
  per_recruit:
    kind: yield
    title: Yield per recruit
    parameters: {recruits: 1000}
    control: F
    range: [0, 0.8]
    yield: catch
    region: *region
    targets: {F01: {slope: 0.1}, F40: {of: S, share: 0.4}}
    show: false
  sustainable:
    kind: yield
    title: Yield with recruitment
    control: F
    range: [0, 0.8]
    yield: catch
    region: *region
    show: false
  safety:
    kind: risk
    title: Good and bad year classes
    initial: {N: "R0*l[a]"}
    time: {end: 50}
    shocks: {epsilon: {normal: [-0.18, 0.6], autocorrelation: 0.4}}
    threshold: {S: 1409}
    yield: catch
    cases:
      Light: {parameters: {F: 0.1}}
      F40%: {parameters: {F: 0.151}}
      Fmax: {parameters: {F: 0.284}}

values:
  unfished: {from: rest, where: {F: 0, stability: stable}, value: S}
  old_unfished: {from: rest, where: {F: 0, stability: stable}, value: 100*B_15/B}
  old_fished: {from: rest, where: {F: 0.3, stability: stable}, value: 100*B_15/B}
  first_catch: {from: opening, value: catch, take: first}
  last_catch: {from: opening, value: catch, take: last}
  fmax: {from: per_recruit, value: F}
  most_per_recruit: {from: per_recruit, value: msy/recruits}
  f01: {from: per_recruit.targets, where: {target: F01}, value: F}
  f40: {from: per_recruit.targets, where: {target: F40}, value: F}
  msy: {from: sustainable, value: msy}
  fmsy: {from: sustainable, value: F}
  collapse: {from: sustainable, value: collapse}
  fmax_loss:
    from: sustainable.curve
    where: {stability: stable, yield: {above: 1}}
    value: 100*(1 - yield/msy)
    at: {F: 0.2836}
  light_risk: {from: safety, where: {case: Light}, value: 100*probability}
  f40_risk: {from: safety, where: {case: F40%}, value: 100*probability}
  fmax_risk: {from: safety, where: {case: Fmax}, value: 100*probability}

figures:
  structure:
    text: >
      Most fish are young, but most of the weight is not ({{ figure:structure }}). Fishing takes away the
      old: the last age holds {{ old_unfished:2 }}% of the unfished biomass, and {{ old_fished:1 }}% at
      $`F = 0.3`$. The last point stands high because it gathers every older fish.
    caption: Numbers and biomass at age in the settled stock, at three rates of fishing.
    panels:
      - {kind: structure, from: rest, of: N, where: {stability: stable}, style: line}
      - {kind: structure, from: rest, of: B, where: {stability: stable}, style: line}
  opening:
    text: >
      A new fishery lives on that store of old fish. In {{ figure:opening }} the same effort lands
      {{ first_catch:3 }} t in the first year, and {{ last_catch:3 }} t after {{ opening.end }} years.
    caption: The catch, and the biomass at each age, after fishing begins on an unfished stock.
    columns: 1
    panels:
      - {kind: series, from: opening, y: catch, y_axis: {range: [0, 2000]}}
      - {kind: structure, from: opening, of: B, x: t}
  per_recruit:
    text: >
      {{ figure:per_recruit }} peaks at Fmax, with {{ most_per_recruit:3 }} kg from each recruit. The top
      is so flat that about half that rate gives most of the yield.
    caption: The steady catch from a million recruits a year, whatever the spawners.
    kind: yield
    from: per_recruit
  sustainable:
    text: >
      {{ figure:sustainable }} has a sharper peak, at about half of Fmax, and the stock is lost at
      $`F = {{ collapse:3 }}`$. The curve per recruit gave no hint of that.
    caption: The steady catch when recruits depend on spawners.
    kind: yield
    from: sustainable
  safety:
    text: >
      The chance of falling to the limit within {{ safety.end }} years is {{ light_risk:1 }}% under light
      fishing, {{ f40_risk:2 }}% at F40% and {{ fmax_risk:2 }}% at Fmax ({{ figure:safety }}). A rate that is
      best in a steady world is not free of risk in this one.
    caption: The spread of the spawners under each rate of fishing.
    kind: fan
    from: safety
    y: S
    split: case

tables:
  rates:
    caption: Reference rates of fishing mortality, per year.
    values: {F40%: f40, F for the MSY: fmsy, F0.1: f01, Fmax: fmax, F at collapse: collapse}
    digits: 3
  safety:
    caption: The risk at each rate. The mean catch includes the rich early years.
    from: safety
    digits: 3

sections:
  - title: What fishing does to the ages
    show: [structure, opening]
  - title: Yield per recruit
    text: >
      With the recruits held fixed, fishing harder catches more of them, but smaller. **Fmax** gives the
      most weight. **F0.1** stops where more fishing adds only a tenth of what it did at first. **F40%**
      leaves each recruit 40% of the spawning that it would do unfished.
    show: [per_recruit]
  - title: Yield with recruitment
    text: >
      Fewer spawners in fact give fewer recruits. That F0.1 and F40% fall so near the best rate depends on
      the steepness: lower $`h`$ to 0.6, and both are too high.
    show: [sustainable, rates]
  - title: Good and bad year classes
    text: >
      Now each year's recruits are multiplied by a lognormal factor with a mean of 1, and poor years tend
      to follow each other. We start from the unfished stock, and set the limit at a fifth of its
      {{ unfished }} t of spawners.
    show: [safety]

limits: |
  - The numbers describe no real stock. Steepness matters most, and is the hardest to measure.
  - Growth and maturity do not respond to crowding, and old fish spawn no more per kilogram than young ones.
  - The rate of fishing is known and held exactly, however low the stock falls.

claims:
  unfished:
    says: Unfished, the recruits settle at $`R_0`$, and each age is $`e^{-M}`$ of the one before.
    see: structure
    from: rest
    where: {F: 0, stability: stable}
    inferred: The total is a geometric series, R0/(1 − exp(−M)).
    checks:
      - {label: Recruits, value: N_1, stated: 1000.00}
      - {label: All fish, value: N, stated: 5516.66}
  per_recruit:
    says: The rates per recruit follow from the life of one year class.
    see: [per_recruit, rates]
    inferred: From sums of its catch and spawning over the ages, worked out separately.
    checks:
      - {label: Fmax, value: fmax, stated: 0.283592}
      - {label: F0.1, value: f01, stated: 0.154855}
      - {label: F40%, value: f40, stated: 0.150663}
  sustainable:
    says: >
      With $`s`$ spawners per recruit, the recruits settle at
      $`R_0\,(4hs - (1 - h)\varphi)/((5h - 1)s)`$, and the catch at that many times the yield per recruit.
    see: [sustainable, rates]
    inferred: From that formula and the same sums.
    checks:
      - {label: MSY, value: msy, stated: 325.711}
      - {label: F for the MSY, value: fmsy, stated: 0.151066}
      - {label: F at collapse, value: collapse, stated: 0.536565}
