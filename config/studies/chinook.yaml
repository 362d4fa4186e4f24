# yaml-language-server: $schema=../../workflow/schemas/study.schema.json
title: Fishing effort on Skagit River Chinook
source: >
  Steinworth, Wang and Zhang, Math 201 group project report on sustainable fishing, 2010. It takes
  its Skagit figures from a 2005 NOAA status update.
question: How hard can a stock be fished if it cannot recover from low numbers?
answer: >
  The most it can yield is {{ msy }} fish a year, at an effort of {{ Em:3 }}, and it collapses
  above {{ Esm:3 }}; the historical effort was {{ historical.E }}. With the noise that we assume,
  holding the best effort carries a {{ risk_constant:2 }}% risk of collapse in {{ policies.end }}
  years, against {{ risk_census:2 }}% with a yearly census and closure.
summary: |
  Below a threshold T the stock declines even unfished. Fishing raises that threshold and lowers
  the level that the stock settles at. The two lie at

  {{= (K + T)/2 }} ± {{= sqrt((K - T)^2 - 4*K*T*E/r)/2 }}

  They meet at the semi-stable effort Esm, and the yield is greatest a little before, at Em:

  {{= E_sm == r*(K - T)^2/(4*K*T) }}

  {{= E_m == r*(K^2 - 4*K*T + T^2 + sqrt(K^4 + K^3*T + K*T^3 + T^4))/(9*K*T) }}

models:
  skagit:
    title: Lower Skagit River spawners
    time_unit: year
    states: {y: {label: Spawners, unit: fish}}
    parameters:
      r: {value: 1.05, label: Growth rate, unit: 1/year}
      K: {value: 4866, label: Capacity, unit: fish}  # the highest return on record
      T: {value: 1043, label: Threshold, unit: fish}  # the lowest
      E: {value: 0.86, label: Fishing effort, unit: 1/year}
    terms: &terms
      growth: -r*y*(1 - y/T)*(1 - y/K)
      catch: {expression: E*y, label: Catch, unit: fish per year}
    equations: {y: growth - catch}
  illustrative:
    title: The source's illustrative stock
    time_unit: year
    states: {y: {label: Stock, unit: fish}}
    parameters:
      r: {value: 0.05, label: Growth rate, unit: 1/year}
      K: {value: 500, label: Capacity, unit: fish}
      T: {value: 100, label: Threshold, unit: fish}
      E: {value: 0.037, label: Fishing effort, unit: 1/year}
    terms: *terms
    equations: {y: growth - catch}

simulations:
  plain_logistic:
    <<: &euler {model: illustrative, method: euler, step: 0.01, show: false}
    terms: {growth: r*y*(1 - y/K)}
    parameters: {E: 0}
    initial: {y: [20, 100, 250, 400, 600, 750]}
    time: {end: 150}
  threshold_family:
    <<: *euler
    parameters: {E: 0}
    initial: {y: [40, 90, 110, 200, 400, 650]}
    time: {end: 100}
  unfished: &five_starts
    <<: *euler
    parameters: {E: 0}
    initial: {y: [520, 450, 300, 110, 50]}
    time: {end: 100}
  fished: {<<: *five_starts, parameters: {E: 0.037}}
  near_threshold: {<<: *euler, parameters: {E: 0.037}, initial: {y: [255, 247, 240]}, time: {end: 100}}
  semi_stable: {<<: *euler, parameters: {E: 0.04}, initial: {y: [310, 290]}, time: {end: 500}}
  semi_stable_long: {model: illustrative, parameters: {E: 0.04}, initial: {y: [310, 290]}, time: {end: 1000}, show: false}
  overfished: {<<: *euler, parameters: {E: 0.045}, initial: {y: [500, 400, 320, 280, 200]}, time: {end: 300}}
  recovery: {<<: *euler, model: skagit, parameters: {E: 0}, initial: {y: 2833}, time: {end: 4}}
  best_effort: {<<: *euler, model: skagit, parameters: {E: 0.705}, initial: {y: 2833}, time: {end: 20}}
  historical: {<<: *euler, model: skagit, initial: {y: 4866}, time: {end: 12}}
  closure: {<<: *euler, model: skagit, parameters: {E: 0}, initial: {y: 2000}, time: {end: 10}}

analyses:
  levels:
    kind: equilibria
    model: illustrative
    parameters: {E: [0, 0.037, 0.04, 0.045]}
    region: {y: [0, 800]}
    show: false
  illustrative_yield: {kind: yield, model: illustrative, control: E, range: [0, 0.06], yield: catch, region: {y: [0, 800]}, show: false}
  skagit_levels: {kind: equilibria, model: skagit, parameters: {E: [0, 0.705]}, region: {y: [0, 6000]}, show: false}
  msy: {kind: yield, model: skagit, control: E, range: [0, 1], yield: catch, region: {y: [0, 6000]}}
  tipping: {kind: bifurcation, model: skagit, control: E, range: [0, 1], region: {y: [0, 6000]}}
  policies:
    <<: &noisy
      kind: risk
      model: skagit
      initial: {y: 2833}
      time: {end: 50}
      step: 0.05
      noise: {y: 0.15*y}
      threshold: {y: 1043}
      yield: catch
      replicates: 2000
      seed: 1
    cases:
      Historical effort: {parameters: {E: 0.86}}
      Em held constant: {parameters: {E: 0.705}}
      Lower effort: {parameters: {E: 0.5}}
      Em with census rule:
        parameters: {E: 0.705}
        rule: &census
          every: 1
          error: 0.1
          set: {E: "where(y < 2460, 0, E)"}
  safe_effort:
    <<: *noisy
    replicates: 1000
    parameters: {E: {from: 0.3, to: 0.75, count: 10}}
    cases:
      Constant effort: {}
      Census rule: {rule: *census}
    control: E
    max_risk: 0.1

values:
  msy: {from: msy, value: msy}
  Em: {from: msy, value: E}
  Esm: {from: msy, value: collapse}
  upper: {from: msy, value: y}
  # The two levels are the roots of a quadratic whose roots sum to K + T.
  lower: {from: msy, value: K + T - y}
  meeting: {from: tipping.points, where: {kind: fold}, value: y}
  small_Em: {from: illustrative_yield, value: E}
  small_upper: {from: illustrative_yield, value: y}
  small_lower: {from: illustrative_yield, value: K + T - y}
  gone: {from: historical, where: {y: {below: 1}}, value: t, take: first}
  risk_constant: {from: policies, where: {case: Em held constant}, value: 100*probability}
  risk_census: {from: policies, where: {case: Em with census rule}, value: 100*probability}

figures:
  plain_logistic:
    source_figure: 1
    caption: >
      Plain logistic growth, {{= r*y*(1 - y/K) }}: every stock approaches K. The source sketches
      this; the settings are ours.
    layers:
      - {kind: series, from: plain_logistic}
      - {kind: lines, from: plain_logistic.runs, y: K, label: K}
  threshold_family:
    source_figure: 2
    caption: With a threshold, stocks that start below T die out. The settings are again ours.
    layers:
      - {kind: series, from: threshold_family}
      - {kind: lines, from: threshold_family.runs, y: K, label: K}
      - {kind: lines, from: threshold_family.runs, y: T, label: T}
  unfished:
    source_figure: 3a
    caption: The illustrative stock without fishing.
    layers:
      - {kind: series, from: unfished}
      - {kind: lines, from: levels, where: {E: 0, y: {above: 0}}, y: y}
  fished:
    source_figure: 3b
    caption: At an effort of {{ fished.E }} the threshold yT is higher and the limiting level yK lower.
    layers:
      - {kind: series, from: fished}
      - &limiting {kind: lines, from: levels, where: {E: 0.037, stability: stable, y: {above: 0}}, y: y, label: yK}
      - &threshold {kind: lines, from: levels, where: {E: 0.037, stability: unstable}, y: y, label: yT}
  near_threshold:
    source_figure: 3c
    caption: Starts near the fished threshold all move away from it. The outer two starts are ours.
    layers: [{kind: series, from: near_threshold}, *limiting, *threshold]
  semi_stable:
    source_figure: 4a
    caption: >
      At an effort of {{ semi_stable.E }} the two levels have met. A stock above lingers, and one
      below collapses. The length of the run is ours.
    layers:
      - {kind: series, from: semi_stable}
      - {kind: lines, from: levels, where: {E: 0.04, y: {above: 0}}, y: y}
  overfished:
    source_figure: 4b
    kind: series
    from: overfished
    caption: At an effort of {{ overfished.E }} every stock collapses. The starts and the length are ours.
  recovery:
    source_figure: 5
    caption: Unfished, the Skagit stock climbs from its mean of {{ recovery.y }} to capacity.
    layers:
      - {kind: series, from: recovery}
      - {kind: lines, from: recovery.runs, y: K, label: K}
  best_effort:
    source_figure: 6
    caption: At an effort of {{ best_effort.E }} it settles at the limiting level. The length of the run is ours.
    layers:
      - {kind: series, from: best_effort}
      - {kind: lines, from: skagit_levels, where: {E: 0.705, stability: stable, y: {above: 0}}, y: y, label: yK}
      - {kind: lines, from: skagit_levels, where: {E: 0.705, stability: unstable}, y: y, label: yT}
  historical:
    source_figure: 7
    kind: series
    from: historical
    caption: >
      At the historical effort of {{ historical.E }}, less than one fish is left of a full stock
      after {{ gone:3 }} years. The length of the run is ours.
  yield:
    kind: yield
    from: msy
    caption: Equilibrium yield of the Skagit stock. The dashed part belongs to the threshold, and cannot be held.
  tipping:
    caption: The limiting level (solid) and the threshold (dashed) meet at a fold, just past the best effort.
    layers:
      - {kind: bifurcation, from: tipping}
      - {kind: lines, from: msy, x: E, label: Em}
      - {kind: lines, from: msy, x: collapse, label: Esm}
      - {kind: lines, from: historical.runs, x: E, label: Historical effort}
  fans:
    kind: fan
    from: policies
    split: case
    caption: The spread of {{ policies.replicates }} possible futures under each policy.
  tradeoff:
    kind: tradeoff
    from: safe_effort
    caption: Mean yield against risk as the effort rises, with and without the census rule.

tables:
  illustrative_reference:
    from: illustrative_yield
    digits: 6
    columns: [msy, E, y, limit, collapse]
    headings: &points {E: Em (1/year), y: yK (fish), collapse: Esm (1/year)}
    caption: Reference points of the illustrative stock.
  reference:
    from: msy
    digits: 6
    columns: [msy, E, y, limit, collapse]
    headings: *points
    caption: Reference points of the Skagit stock.
  folds: {from: tipping.points, digits: 6, caption: The tipping point of the Skagit stock.}
  policies:
    from: policies
    digits: 3
    columns: [case, E, probability, low, high, mean_yield, yield_cv, time_closed]
    headings: {E: Effort}
    caption: The risk of falling to the unfished threshold, and what each policy yields.
  safe_effort:
    from: safe_effort.safe
    digits: 3
    columns: [case, E, probability, low, high, mean_yield, time_closed]
    caption: The effort with the most yield at a risk of at most {{ safe_effort.max_risk }}.

sections:
  - {title: Growth with a threshold, show: [plain_logistic, threshold_family]}
  - title: The illustrative stock
    show: [unfished, fished, near_threshold, semi_stable, overfished, illustrative_reference]
  - {title: The Skagit stock, show: [recovery, best_effort, historical, yield, reference, tipping, folds]}
  - title: "Our extension: risk under assumed noise"
    text: >
      The source assumes a constant environment, and recommends without testing it a yearly census,
      effort no higher than Em, and no fishing while the count is below the fished threshold. We
      test that here. **The noise levels are our assumptions, not estimates:** growth has a random part
      of {{ policies.noise }} over a year, and each count a lognormal error of {{ policies.error }}. Collapse means
      falling to T, from where the stock is not expected to recover.
    show: [fans, policies, tradeoff, safe_effort]

claims:
  fished_levels:
    says: At an effort of 0.037 the limiting level is 353 and the threshold 247.
    label: yT; yK
    from: levels
    where: {E: 0.037, y: {above: 0}}
    value: y
    stated: [247, 353]
    expect: differs
    reason: >
      The source's levels belong to the unrounded Em of {{ small_Em:6 }}, where they are
      {{ small_lower:6 }} and {{ small_upper:6 }}.
  stays_put:
    says: At that effort a stock of 247 stays put.
    label: Stock after 100 years
    from: near_threshold.runs
    where: {y: 247}
    value: y_end
    stated: 247
    expect: differs
    reason: For the same reason, 247 is a little above the threshold, so the stock grows.
  small_start:
    says: At that effort a stock of 110 dies out.
    label: Stock after 100 years
    from: fished.runs
    where: {y: 110}
    value: y_end
    stated: 1
    relation: below
  semi_stable:
    says: The stock is semi-stable at 300, at an effort of 0.04 (which its caption calls Em).
    from: levels
    where: {E: 0.04, y: {above: 0}}
    checks:
      - {label: Esm, from: illustrative_yield, where: {}, value: collapse, stated: 0.04, tolerance: 0.0005}
      - {label: Level, value: y, stated: 300}
      - {label: Stability, value: stability, stated: semi-stable}
  either_side:
    says: There, a stock of 310 stays above 300 and one of 290 dies out.
    from: semi_stable_long.runs
    value: y_end
    checks:
      - {label: "From 310, after 1,000 years", where: {y: 310}, stated: 300, relation: above}
      - {label: From 290, where: {y: 290}, stated: 1, relation: below}
  overfished:
    says: At an effort of 0.045 every stock dies out.
    label: Positive equilibria
    from: levels
    where: {E: 0.045, y: {above: 0}}
    take: count
    stated: 0
  efforts:
    says: For the Skagit stock, Em is 0.705 and Esm is 0.756.
    checks:
      - {label: Em, value: Em, stated: 0.705}
      - {label: Esm, value: Esm, stated: 0.756}
  skagit_levels:
    says: At Em the levels are 3,448 and 2,460.2, and at Esm they meet at 2,954.
    checks:
      - {label: yK, value: upper, stated: 3448, tolerance: 1}
      - {label: yT, value: lower, stated: 2460.2}
      - {label: At Esm, value: meeting, stated: 2954, tolerance: 1}
    reason: The source truncates where we would round.
  msy:
    says: The maximum sustainable yield is 2,431 fish a year.
    label: MSY
    value: msy
    stated: 2431
    tolerance: 0.1%
    reason: The source multiplies two rounded factors.
  recovery:
    says: Unfished, the stock reaches K.
    label: Stock after 4 years
    from: recovery.runs
    value: y_end
    stated: 4866
  historical:
    says: At the historical effort the stock is gone within 10 years.
    label: Years until under one fish
    value: gone
    stated: 10
    reason: It holds to the nearest year.
  closure:
    says: Below the fished threshold the stock declines even if fishing stops (its first conclusion).
    label: From 2,000, after 10 unfished years
    from: closure.runs
    value: y_end
    stated: 2000
    relation: below
    expect: differs
    reason: >
      Without fishing the threshold drops back to T, so the stock recovers. The source's third
      conclusion has this right.
