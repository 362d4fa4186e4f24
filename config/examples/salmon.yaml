# yaml-language-server: $schema=../../workflow/schemas/study.schema.json
title: A salmon run, one generation at a time
source: >
  A teaching model with simulated counts. The curve is from Ricker (1954), “Stock and recruitment”,
  and the formula for its best escapement from Scheuerell (2016), PeerJ 4, e1623.
question: How many salmon should be left to spawn, and how should the catch be set when runs vary?
answer: >
  Forty generations of counts put the best escapement at {{ goal:2 }} thousand spawners (95%: {{ goal_low:2 }}
  to {{ goal_high:2 }}). They were simulated, so we know that the truth is {{ escapement:3 }}. When survival varies, holding the escapement steady catches more than
  taking a fixed share ({{ rule_yield:2 }} against {{ share_yield:2 }} thousand), and cuts the risk of a
  very poor run from {{ share_risk:2 }}% to {{ rule_risk:2 }}%, even though the run is counted with error.
summary: >
  Pink salmon return all at once, spawn and die, so each run is the offspring of one earlier run. That
  calls for a map, which gives the next run from this one, and not for a rate of change. A map can
  overshoot, so a productive stock may cycle or turn chaotic with no help from the weather.
picture: cobweb
assumptions: |
  - Generations do not overlap, and one step is one generation.
  - The fishery takes its share as the run comes in. The rest, the escapement, all spawn.
  - Crowding on the spawning beds lowers the offspring per spawner exponentially.

models:
  salmon:
    title: The run and its fishery
    time_unit: generation
    derive: false
    states: {R: {label: Run, unit: thousand fish}}
    parameters:
      r: {value: 1.5, label: Productivity, source: &truth The truth behind the counts.}
      K: {value: 100, label: Unfished run, unit: thousand fish, source: *truth}
      h: {value: 0.3, label: Share caught, source: Invented.}
      epsilon: {value: 0, label: Luck at sea, source: Zero in a typical generation.}
    terms:
      catch: {expression: h*R, label: Catch, unit: thousand fish}
      S: {expression: R - catch, label: Escapement, unit: thousand fish}
      recruits: {expression: S*exp(r*(1 - S/K)), label: Recruits, unit: thousand fish}
    next: {R: recruits*exp(epsilon)}
    text: >
      On empty beds each spawner leaves $`e^r`$ returning fish. At $`S = K`$ it just replaces itself.

simulations:
  rebuilding:
    title: Rebuilding from a small run
    parameters: {h: [0, 0.6, 0.8]}
    initial: {R: 10}
    time: {end: 20}
    show: false
  unfished:
    title: Unfished runs
    parameters: {h: 0, r: [1.5, 2.3]}
    initial: {R: 10}
    time: {end: 30}
    show: false

analyses:
  ricker: &counts
    kind: calibration
    title: Ricker
    data: ../data/simulated_spawners.csv
    parameters: {h: 0}  # so that the given run all spawns
    given: {R: spawners}
    observed: {recruits: recruits}
    estimate: {r: [0.1, 4], K: [10, 1000]}
  beverton_holt:
    <<: *counts
    title: Beverton–Holt
    terms: {recruits: S*exp(r)/(1 + (exp(r) - 1)*S/K)}
    show: false
  estimated:
    kind: yield
    title: Sustainable catch, as estimated
    fitted: {from: ricker, draws: 50}
    control: h
    range: [0, 0.9]
    yield: catch
    region: {R: [0, 400]}
    show: false
  rest:
    kind: equilibria
    title: Steady runs
    parameters: {h: [0, 0.6, 0.8]}
    region: &region {R: [0, 400]}
    show: false
  sustainable:
    kind: yield
    title: Sustainable catch
    control: h
    range: [0, 0.9]
    yield: catch
    region: *region
    show: false
  flips:
    kind: bifurcation
    title: Where the steady run gives way
    parameters: {h: 0}
    control: r
    range: [1.5, 2.6]
    region: {R: [1, 400]}
    show: false
  orbits:
    kind: long_run
    title: The long run, by productivity
    parameters: {h: 0, r: {from: 1.505, to: 3.195, count: 170}}
    initial: {R: 10}
    time: {end: 7000}
    settle: 5000
    show: false
  policies:
    kind: risk
    title: Two ways to set the catch
    fitted: ricker
    parameters: {h: 0.55}
    initial: {R: K*(1 + log(0.45)/r)/0.45}  # the steady run
    time: {end: 50}
    shocks: {epsilon: {normal: [0, 0.5]}}
    threshold: {R: 20}
    yield: catch
    replicates: 2000
    cases:
      Fixed share: {}
      Fixed escapement: {rule: {every: 1, error: 0.2, set: {h: "max(0, 1 - 40/R)"}}}

values:
  goal: {from: estimated, value: R - msy, take: median}
  goal_low: {from: estimated, value: R - msy, take: {quantile: 0.025}}
  goal_high: {from: estimated, value: R - msy, take: {quantile: 0.975}}
  msy: {from: sustainable, value: msy}
  best_share: {from: sustainable, value: h}
  best_percent: 100*best_share
  escapement: {from: sustainable, value: R - msy}
  collapse: {from: sustainable, value: 100*collapse}
  first_flip: {from: flips.points, where: {kind: flip}, value: r, take: min}
  second_flip: {from: flips.points, where: {kind: flip}, value: r, take: max}
  chaos: {from: orbits, where: {outcome: chaos}, value: r, take: min}
  steady_yield: {from: ricker.draws, value: 0.55/0.45*K*(1 + log(0.45)/r), take: mean}
  share_yield: {from: policies, where: {case: Fixed share}, value: mean_yield}
  rule_yield: {from: policies, where: {case: Fixed escapement}, value: mean_yield}
  share_risk: {from: policies, where: {case: Fixed share}, value: 100*probability}
  rule_risk: {from: policies, where: {case: Fixed escapement}, value: 100*probability}
  rule_closed: {from: policies, where: {case: Fixed escapement}, value: 100*time_closed}

figures:
  counts:
    text: >
      The two curves in {{ figure:counts }} agree where spawners are few. With many, Ricker's falls and
      Beverton and Holt's levels off.
    caption: The counts and both fitted curves. Each band holds 95% of the bootstrap curves.
    layers:
      - {kind: calibration, from: ricker, label: Ricker}
      - {kind: calibration, from: beverton_holt, label: Beverton–Holt}
  estimated:
    text: >
      A real river's curve is only estimated. {{ figure:estimated }} repeats the calculation for refits of
      the Ricker curve to resampled counts. The middle 95% of them leave from {{ goal_low:2 }} to
      {{ goal_high:2 }} thousand spawners.
    caption: The steady catch under each refit.
    kind: yield
    from: estimated
  rebuilding:
    text: >
      In {{ figure:rebuilding }} a small run recovers when 60% of it is caught, and to nearly its
      unfished size, since fewer spawners crowd each other less. At 80% it dwindles.
    caption: The run under three harvest shares.
    kind: series
    from: rebuilding
  yield:
    text: >
      {{ figure:yield }} peaks at a share of {{ best_percent:3 }}%, and falls steeply beyond it. At
      {{ collapse:3 }}% even spawners on empty beds cannot replace themselves.
    caption: The true steady catch against the share caught.
    kind: yield
    from: sustainable
  cobweb:
    text: >
      To read {{ figure:cobweb }}, go up from a run to the curve, which gives the next run, then across
      to the diagonal, and repeat. Where the curve crosses the diagonal gently the path closes in. Where
      it crosses steeply the path is thrown out, and settles into large and small runs in turn.
    caption: Each unfished run against the one before, at two productivities.
    kind: cobweb
    from: unfished
    split: r
  orbits:
    text: >
      {{ figure:orbits }} shows the runs that keep recurring. One size splits into two at
      $`r = {{ first_flip }}`$, and two into four at {{ second_flip }}. By {{ chaos:3 }} the runs no
      longer repeat, except in narrow windows.
    caption: The unfished runs that remain in the long run, against productivity.
    kind: orbit
    from: orbits
  policies:
    text: >
      In {{ figure:policies }} the escapement rule keeps the poorest runs further from the threshold.
      After a bad generation it eases off, while the fixed share goes on fishing. The price is
      a less even catch, and no fishing at all in {{ rule_closed:1 }}% of generations.
    caption: The spread of the run under each policy.
    kind: fan
    from: policies
    y: R
    split: case

tables:
  rest:
    text: >
      A small departure from a steady run is multiplied each generation by the last number in
      {{ table:rest }}. It dies away if that lies between −1 and 1.
    caption: Steady runs at each share.
    from: rest
    columns: [h, R, S, stability, eig1_re]
  policies:
    caption: The chance of a run of 20 thousand or fewer in {{ policies.end }} generations, and the catch.
    from: policies
    digits: 3

sections:
  - title: From counts to a curve
    text: >
      We have the spawners of forty generations, and the run that each left: its recruits. They were simulated
      from the model above, so the fit can be checked. A rival curve is fitted too, and the two are compared by
      AIC, which rewards a close fit and charges for each parameter. Lower is better. Here it cannot
      tell them apart, since few generations were crowded. We go on with Ricker's.
    show: [counts, ricker, rivals]
  - title: Steady runs
    text: |
      A run repeats itself when the spawners' offspring just make up for the catch, which is when
      $`(1 - h)\,e^{r(1 - S/K)} = 1`$. The steady escapement is therefore

      ```math
      S^* = K\left(1 + \frac{\ln(1 - h)}{r}\right)
      ```

      It is positive while $`h < 1 - e^{-r}`$. Here we use the true $`r`$ and $`K`$.
    show: [rebuilding, rest]
  - title: The best escapement
    text: >
      The steady catch is the run less its spawners. It is greatest where one more spawner brings back
      exactly one more fish. There $`h = rS/K = 1 - W(e^{1 - r})`$, where $`W(x)`$ is the number $`w`$ for
      which $`we^w = x`$.
    show: [yield, estimated]
  - title: Cycles and chaos
    text: >
      The multiplier of a steady run is $`1 - r - \ln(1 - h)`$. Below −1, each run overshoots by more than
      the last, which is called a flip. Fishing raises the multiplier, so here we leave the stock unfished.
    show: [cobweb, orbits]
  - title: Good and bad generations
    text: >
      Now survival at sea varies: $`\varepsilon`$ is drawn afresh for each generation, with a standard
      deviation of 0.5. Each trial also takes its $`r`$ and $`K`$ from one of the refits, so the risk includes
      what the counts leave unknown. One policy always takes 55%, about the best share of the fitted curve. The other counts the run, with an error of
      about 20%, and sets the share that would leave 40 thousand spawners if the count were right.
    show: [policies]

limits: |
  - The numbers describe no real river. Few real stocks are productive enough to cycle by themselves.
  - The spawners are counted exactly. The intervals take the Ricker curve, and the spread of luck, as known.
  - Both policies take exactly the share that they set.
  - Bad generations come singly. Give the shock an `autocorrelation` to see what a string of them does.

claims:
  recovered:
    says: The 95% intervals hold the true $`r`$, $`K`$ and best escapement.
    see: counts
    inferred: From the simulation. Each interval should miss one time in twenty.
    checks:
      - {label: r is inside, from: ricker, where: {quantity: r}, value: low < 1.5 and 1.5 < high, stated: 1}
      - {label: K is inside, from: ricker, where: {quantity: K}, value: low < 100 and 100 < high, stated: 1}
      - {label: The escapement is inside, value: goal_low < escapement and escapement < goal_high, stated: 1}
  best:
    says: The catch is greatest at the share $`1 - W(e^{1 - r})`$, from an escapement of $`hK/r`$.
    see: yield
    inferred: From the formula, where W(exp(−0.5)) is 0.40467385.
    checks:
      - {label: Best share, value: best_share, stated: 0.595326}
      - {label: Best escapement, value: escapement, stated: 39.6884}
  collapse:
    says: The run is lost once the share reaches $`1 - e^{-r}`$.
    see: yield
    label: Share at collapse
    from: sustainable
    value: collapse
    stated: 1 - exp(-1.5)
    inferred: From the formula.
  flip:
    says: An unfished run starts to cycle at $`r = 2`$.
    see: orbits
    label: First flip
    value: first_flip
    stated: 2
    tolerance: 1e-8
    inferred: The multiplier, 1 − r, is −1 there.
  mean:
    says: Cycling or chaotic, an unfished run averages $`K`$.
    see: orbits
    label: Largest gap between the mean run and K
    from: orbits
    value: abs(R_mean - K)
    take: max
    stated: 0
    tolerance: 0.2
    inferred: >
      The logarithm of the run changes by r(1 − R/K), and that must average zero. Two thousand
      generations come close.
  shocks:
    says: Under a fixed share, luck at sea leaves the mean catch at its steady value.
    see: policies
    label: Mean catch over the steady catch
    value: share_yield/steady_yield
    stated: 1
    tolerance: 1%
    inferred: >
      The steady catch at this share, averaged over the refits. The same argument holds, since the shocks
      average zero.
