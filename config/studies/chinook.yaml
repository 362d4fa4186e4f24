# yaml-language-server: $schema=../../workflow/schemas/study.schema.json
title: Fishing effort on Skagit River Chinook
source: >
  Steinworth, Wang and Zhang, coursework for Math 201 (a group project's final report), spring 2010.
  It takes its Skagit figures from a 2005 NOAA technical memorandum, which we have not consulted.
question: How hard can a stock be fished if it cannot recover from low numbers?
answer: >
  In this model the Lower Skagit Chinook yield at most {{ msy }} fish a year, at a fishing effort
  of {{ Em:3 }} a year. They collapse above {{ Esm:3 }}, which is only {{ margin:1 }}% more. The
  earliest effort on record, {{ historical.E }}, would have wiped them out in about
  {{ no_pair:2 }} years. With random variation of our own choosing, holding the best effort carries
  a {{ risk_constant:2 }}% risk of collapse in {{ policies.end }} years. The yearly census and
  closure that the source recommends cut that to {{ risk_census:2 }}%.
picture: tipping
summary: |
  A fishery can destroy what it lives on: Newfoundland's cod, fished for centuries, had to be closed
  in 1992. The source looks for the largest catch that can go on for ever, and for the point at which
  fishing becomes fatal. It works both out for any stock that needs a minimum number to breed, tries
  them on an invented stock, and applies them to a real one.

  That stock is the Chinook salmon (*Oncorhynchus tshawytscha*) of the Lower Skagit River, which
  flows into Puget Sound in Washington State. When the source was written, Puget Sound's Chinook
  were listed as threatened under the US Endangered Species Act. A young Chinook spends a year in
  fresh water and two to four more at sea, then returns to its home stream, spawns once and dies.
  The species supports commercial, sport and Native subsistence fisheries, and feeds orcas, sea
  lions and bears.
assumptions: |
  - **One number describes the stock.** For the Skagit it is the count of returning spawners. The
    share of fish that are mature is taken to be fixed by their average lifespan, so ages are left out.
  - **Only fishing moves the balance.** Disease, predators and climate stay the same. Fishing
    changes neither them nor the way that the fish breed.
  - **Growth is limited at both ends.** A large stock runs short of food and room. A very small one
    breeds too poorly to replace itself.
  - **The catch is proportional to the stock.** The constant of proportion is the *effort*, and it
    does not change with time.

models:
  skagit:
    title: Lower Skagit River spawners
    time_unit: year
    states: {y: {label: Spawners, unit: fish}}
    parameters:
      r: {value: 1.05, label: Growth rate, unit: 1/year, source: "NOAA's average growth rate (its p. 82)"}
      K: {value: 4866, label: Capacity, unit: fish, source: "The highest return on record (NOAA, p. 69)"}
      T: {value: 1043, label: Threshold, unit: fish, source: "The lowest return on record (NOAA, p. 69)"}
      E:
        value: 0.86
        label: Fishing effort
        unit: 1/year
        source: The earliest fishing rate on record (NOAA, p. 95), not the present one
    terms:
      growth: {expression: -r*y*(1 - y/T)*(1 - y/K), label: Natural growth, unit: fish per year}
      catch: {expression: E*y, label: Catch, unit: fish per year}
    equations: {y: growth - catch}
    text: >
      Natural growth is positive only between the threshold $`T`$ and the capacity $`K`$. Neither
      was measured: the source takes the extremes of the record as the nearest thing to hand. It
      uses the average return, {{ recovery.y }} fish (NOAA, p. 69), as the starting stock.
  illustrative:
    title: The source's illustrative stock
    time_unit: year
    states: {y: {label: Stock, unit: fish}}
    parameters:
      r: {value: 0.05, label: Growth rate, unit: 1/year, source: Chosen freely by the source}
      K: {value: 500, label: Capacity, unit: fish, source: Chosen freely by the source}
      T: {value: 100, label: Threshold, unit: fish, source: Chosen freely by the source}
      E: {value: 0.037, label: Fishing effort, unit: 1/year, source: The source's figures 3b and 3c}
    terms:
      growth: {expression: -r*y*(1 - y/T)*(1 - y/K), label: Natural growth, unit: fish per year}
      catch: {expression: E*y, label: Catch, unit: fish per year}
    equations: {y: growth - catch}
    derive: false
    text: >
      The same equation with round numbers. For both stocks we redraw the source's runs as it made
      them, by Euler's method with a step of {{ fished.step }} years.

simulations:
  plain_logistic:
    <<: &euler {model: illustrative, method: euler, step: 0.01, show: false}
    title: Logistic growth
    terms: {growth: r*y*(1 - y/K)}
    parameters: {E: 0}
    initial: {y: [20, 100, 250, 400, 600, 750]}
    time: {end: 150}
  threshold_family:
    <<: *euler
    title: Growth with a threshold
    parameters: {E: 0}
    initial: {y: [40, 90, 110, 200, 400, 650]}
    time: {end: 100}
  unfished: &five_starts
    <<: *euler
    title: The illustrative stock, unfished
    parameters: {E: 0}
    initial: {y: [520, 450, 300, 110, 50]}
    time: {end: 100}
  fished: {<<: *five_starts, title: "The illustrative stock, fished", parameters: {E: 0.037}}
  fished_long:
    <<: &long {model: illustrative, time: {end: 1000}, show: false}
    title: The fished stock in the long run
    initial: {y: [520, 450, 300]}
  near_threshold: &near_threshold
    <<: *euler
    title: Starts near the fished threshold
    parameters: {E: 0.037}
    initial: {y: [255, 247, 240]}
    time: {end: 100}
  near_threshold_unrounded:
    <<: *near_threshold
    title: The same starts at the unrounded best effort
    parameters: {E: 0.0372172}
  semi_stable:
    <<: *euler
    title: At the semi-stable effort
    parameters: {E: 0.04}
    initial: {y: [310, 290]}
    time: {end: 500}
  semi_stable_long:
    <<: *long
    title: The semi-stable effort in the long run
    parameters: {E: 0.04}
    initial: {y: [310, 290]}
  overfished:
    {<<: *euler, title: Overfished, parameters: {E: 0.045}, initial: {y: [500, 400, 320, 280, 200]}, time: {end: 300}}
  recovery: &skagit_run
    <<: *euler
    title: The Skagit stock, unfished
    model: skagit
    parameters: {E: 0}
    initial: {y: 2833}
    time: {end: 4}
  best_effort: {<<: *skagit_run, title: At the best effort, parameters: {E: 0.705}, time: {end: 20}}
  historical:
    <<: *skagit_run
    title: At the earliest recorded effort
    parameters: {E: 0.86}
    initial: {y: 4866}
    time: {end: 12}
  closure: {<<: *skagit_run, title: After a closure, initial: {y: 2000}, time: {end: 10}}
  no_closure: {<<: *skagit_run, title: Without a closure, parameters: {E: 0.705}, initial: {y: 2000}, time: {end: 10}}

analyses:
  levels:
    <<: &small {model: illustrative, region: {y: [0, 800]}, show: false}
    kind: equilibria
    title: Levels of the illustrative stock
    parameters: {E: [0, 0.037, 0.04, 0.045]}
  balance:
    kind: grid
    title: Growth and catch
    model: illustrative
    parameters: &efforts {E: [0, 0.015, 0.03, 0.037, 0.04, 0.045]}
    over: {y: {from: 0, to: 520, count: 105}}
    show: false
  crossings: {<<: *small, kind: equilibria, title: Where growth equals catch, parameters: *efforts}
  illustrative_yield:
    {<<: *small, kind: yield, title: Yield of the illustrative stock, control: E, range: [0, 0.06], yield: catch}
  skagit_levels:
    <<: &skagit {model: skagit, region: {y: [0, 6000]}, show: false}
    kind: equilibria
    title: Levels of the Skagit stock
    parameters: {E: [0, 0.705]}
  msy: {<<: *skagit, kind: yield, title: Yield of the Skagit stock, control: E, range: [0, 1], yield: catch}
  tipping: {<<: *skagit, kind: bifurcation, title: The Skagit stock's tipping point, control: E, range: [0, 1]}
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
      show: false
    title: Four policies under noise
    cases:
      Earliest recorded effort: {parameters: {E: 0.86}}
      Best effort held constant: {parameters: {E: 0.705}}
      Lower effort: {parameters: {E: 0.5}}
      Best effort with census rule:
        parameters: {E: 0.705}
        rule: &census
          every: 1
          error: 0.1
          set: {E: "where(y < 2460, 0, E)"}
  safe_effort:
    <<: *noisy
    title: Yield against risk
    replicates: 1000
    parameters: {E: {from: 0.3, to: 0.75, count: 10}}
    cases:
      Constant effort: {}
      Census rule: {rule: *census}
    control: E
    max_risk: 0.1
  doubtful_threshold:
    <<: *noisy
    title: Risk if the threshold is wrong
    replicates: 200
    points: 2
    threshold: {y: 500}  # below every T tried, so that collapse means the same in each cell
    parameters: {T: {from: 750, to: 1350, count: 7}, E: {from: 0.3, to: 0.9, count: 7}}
  varying_rates: &varying
    <<: *noisy
    title: Rates that vary by year
    replicates: 1000
    noise: {}
    terms: {catch: E*applied*y, applied: 1, cover: y/T}
    parameters: {applied: 1}  # the effort applied, over that intended: a parameter, so that it can be drawn
    shocks:
      r: {lognormal: [1.05, 0.2], autocorrelation: 0.5}
      applied: {lognormal: [1, 0.1]}
    threshold: {cover: 1}  # a fall to T, whatever T is
    cases:
      Best effort held constant: {parameters: {E: 0.705}}
      Lower effort: {parameters: {E: 0.5}}
      Best effort with census rule: {parameters: {E: 0.705}, rule: *census}
  unknown_levels:
    <<: *varying
    title: Varying rates with K and T unknown
    uncertain: {K: {lognormal: [4866, 0.2]}, T: {lognormal: [1043, 0.2]}}
  best_policy:
    <<: *skagit
    kind: optimal
    title: The policy with the greatest discounted catch
    control: E
    range: [0, 0.86]
    benefit: catch
    discount: 0.05
    region: {y: [0, 8000]}  # room for a stock pushed above K and then overcounted
    initial: {y: 2833}
  against_optimal:
    <<: *noisy
    title: The optimal policy beside the census rule
    step: 0.025  # all-or-nothing fishing moves the stock faster
    replicates: 400
    points: 2
    parameters: {E: 0.705}
    cases:
      Yearly census rule: {rule: *census}
      Yearly optimal policy: {rule: {optimal: best_policy, error: 0.1}}
      Quarterly census rule: {rule: {<<: *census, every: 0.25}}
      Quarterly optimal policy: {rule: {optimal: best_policy, error: 0.1, every: 0.25}}

values:
  msy: {from: msy, value: msy}
  Em: {from: msy, value: E}
  Esm: {from: msy, value: collapse}
  margin: 100*(Esm/Em - 1)
  upper: {from: msy, value: y}
  # The two levels are the roots of a quadratic whose roots sum to K + T.
  lower: {from: msy, value: K + T - y}
  rounded_upper: {from: skagit_levels, where: {E: 0.705}, value: y, take: max}
  rounded_lower: {from: skagit_levels, where: {E: 0.705, stability: unstable}, value: y}
  meeting: {from: tipping.points, where: {kind: fold}, value: y}
  last_yield: Esm*meeting
  Esm_higher_T: {from: msy, value: r*(K - 1.1*T)^2/(4*K*1.1*T)}
  Esm_lower_T: {from: msy, value: r*(K - 0.9*T)^2/(4*K*0.9*T)}
  small_Em: {from: illustrative_yield, value: E}
  small_upper: {from: illustrative_yield, value: y}
  small_lower: {from: illustrative_yield, value: K + T - y}
  fished_upper: {from: levels, where: {E: 0.037}, value: y, take: max}
  fished_lower: {from: levels, where: {E: 0.037, stability: unstable}, value: y}
  drifted: {from: near_threshold.runs, where: {y: 247}, value: y_end}
  drifted_unrounded: {from: near_threshold_unrounded.runs, where: {y: 247}, value: y_end}
  lingering: {from: semi_stable, where: {y_start: 290}, value: y, at: {t: 100}}
  no_pair: {from: historical, where: {y: {below: 2}}, value: t, take: first}
  gone: {from: historical, where: {y: {below: 1}}, value: t, take: first}
  risk_constant: {from: policies, where: {case: Best effort held constant}, value: 100*probability}
  risk_census: {from: policies, where: {case: Best effort with census rule}, value: 100*probability}
  yield_constant: {from: policies, where: {case: Best effort held constant}, value: mean_yield}
  yield_census: {from: policies, where: {case: Best effort with census rule}, value: mean_yield}
  closed_census: {from: policies, where: {case: Best effort with census rule}, value: 100*time_closed}
  safe_constant: {from: safe_effort.safe, where: {case: Constant effort}, value: E}
  safe_constant_yield: {from: safe_effort.safe, where: {case: Constant effort}, value: mean_yield}
  safe_census: {from: safe_effort.safe, where: {case: Census rule}, value: E}
  safe_census_yield: {from: safe_effort.safe, where: {case: Census rule}, value: mean_yield}
  risk_low_T: {from: doubtful_threshold, where: {T: 950, E: 0.7}, value: 100*probability}
  risk_high_T: {from: doubtful_threshold, where: {T: 1250, E: 0.5}, value: 100*probability}
  varying_constant: {from: varying_rates, where: {case: Best effort held constant}, value: 100*probability}
  varying_lower: {from: varying_rates, where: {case: Lower effort}, value: 100*probability}
  varying_census: {from: varying_rates, where: {case: Best effort with census rule}, value: 100*probability}
  unknown_constant: {from: unknown_levels, where: {case: Best effort held constant}, value: 100*probability}
  unknown_lower: {from: unknown_levels, where: {case: Lower effort}, value: 100*probability}
  unknown_census: {from: unknown_levels, where: {case: Best effort with census rule}, value: 100*probability}
  target: {from: best_policy.steady, value: y, take: max}
  optimal_gain: {from: best_policy.runs, value: 100*(present_value/constant_value - 1)}
  yearly_census: {from: against_optimal, where: {case: Yearly census rule}, value: mean_yield}
  yearly_optimal: {from: against_optimal, where: {case: Yearly optimal policy}, value: mean_yield}
  quarterly_census: {from: against_optimal, where: {case: Quarterly census rule}, value: mean_yield}
  quarterly_optimal: {from: against_optimal, where: {case: Quarterly optimal policy}, value: mean_yield}
  closed_optimal: {from: against_optimal, where: {case: Yearly optimal policy}, value: 100*time_closed}
  yield_error: {from: against_optimal, value: 1.96*yield_sd/sqrt(400), take: max}
  risk_at_most: {from: against_optimal, value: 100*high, take: max}

figures:
  plain_logistic:
    source_figure: 1
    departure: The source reprints a textbook sketch without numbers. The settings are ours.
    text: >
      In {{ figure:plain_logistic }} even the smallest stock recovers. That is the flaw of the
      logistic model: it says that no amount of past overfishing does lasting harm.
    caption: Plain logistic growth. Every stock approaches the capacity.
    layers:
      - {kind: series, from: plain_logistic}
      - {kind: lines, from: plain_logistic.runs, y: K, label: Capacity K}
  threshold_family:
    source_figure: 2
    departure: The source reprints a textbook sketch without numbers. The settings are ours.
    text: |
      The remedy is one more factor, which turns growth negative below a threshold $`T`$, with
      $`0 < T < K`$. Ecologists call this a strong Allee effect.

      ```math
      \frac{dy}{dt} = -r y \left(1 - \frac{y}{T}\right) \left(1 - \frac{y}{K}\right)
      ```

      In {{ figure:threshold_family }}, compare the two stocks that start on either side of $`T`$:
      a small difference decides between a full recovery and extinction.
    caption: Growth with a threshold. Stocks that start below it die out.
    layers:
      - {kind: series, from: threshold_family}
      - &capacity {kind: lines, from: unfished.runs, y: K, label: Capacity K}
      - &natural {kind: lines, from: unfished.runs, y: T, label: Threshold T}
  balance:
    text: >
      {{ figure:balance }} shows the same argument as a picture. The stock grows wherever the curve
      of natural growth lies above the straight line of the catch. As the effort rises the line
      steepens, and its two crossings slide together, touch and vanish. The catch is greatest when
      the line cuts the very top of the curve, a little before it loses contact.
    caption: Natural growth and catch of the illustrative stock, as the effort rises. This figure is ours.
    frames: E
    layers:
      - {kind: series, from: balance, x: y, y: [growth, catch]}
      - {kind: equilibria, from: crossings, x: y, y: catch}
    y_axis: {label: Growth or catch (fish per year), range: [-5, 25]}
  unfished:
    source_figure: 3a
    text: >
      Without fishing ({{ figure:unfished }}), four of the five stocks head for the capacity. Watch
      the one that starts at 110, just above the threshold: it is slow, but it grows.
    caption: The illustrative stock without fishing.
    layers: [{kind: series, from: unfished}, *capacity, *natural]
    y_axis: &small_axis {range: [0, 550]}
  fished:
    source_figure: 3b
    text: >
      Fishing squeezes the safe range from both sides ({{ figure:fished }}). The threshold rises
      from {{ illustrative.T }} to {{ fished_lower }}, so the stock of 110 now dies out. The
      survivors head for {{ fished_upper }} instead of {{ illustrative.K }}.
    caption: The same five starts at an effort of {{ fished.E }}.
    layers:
      - {kind: series, from: fished}
      - {kind: lines, from: levels, where: {E: 0.037, stability: stable, y: {above: 0}}, y: y, label: Limiting level}
      - &threshold {kind: lines, from: levels, where: {E: 0.037, stability: unstable}, y: y, label: Fished threshold}
    y_axis: *small_axis
  near_threshold:
    source_figure: 3c
    departure: >
      The source has one plot, in which the stock of 247 stays level. At its printed effort that
      stock rises, so we add the second panel. The outer two starts are ours.
    text: >
      The fished threshold repels: stocks on either side move away from it
      ({{ figure:near_threshold }}). That makes it sensitive to rounding. The source puts it at 247,
      which is right for this stock's best effort, {{ small_Em:6 }}; there a stock of 247 is still at
      {{ drifted_unrounded:3 }} after a century. At the {{ near_threshold.E }} that the source prints,
      the threshold is {{ fished_lower }}, and the same stock climbs to {{ drifted:3 }}.
    caption: Three starts near the fished threshold. The stock axis does not begin at zero.
    share: both
    columns: 1
    height: 5.5
    y_axis: {range: [100, 350]}
    panels:
      - title: Effort {{ near_threshold.E }}, as printed
        layers: [{kind: series, from: near_threshold}, *threshold]
      - title: Effort {{ near_threshold_unrounded.E }}, unrounded
        layers:
          - {kind: series, from: near_threshold_unrounded}
          - {kind: lines, from: illustrative_yield, y: K + T - y, label: Fished threshold}
  semi_stable:
    source_figure: 4a
    departure: The length of the run is ours.
    text: >
      At an effort of {{ semi_stable.E }} the two levels have met ({{ figure:semi_stable }}). A stock
      above them sinks towards them, and one below is lost. The loss is deceptively slow at first:
      after a century the stock of 290 still numbers {{ lingering:3 }}.
    caption: The semi-stable level attracts from above and repels from below.
    layers:
      - {kind: series, from: semi_stable}
      - {kind: lines, from: levels, where: {E: 0.04, y: {above: 0}}, y: y, label: Both levels}
    y_axis: *small_axis
  overfished:
    source_figure: 4b
    departure: The starts and the length of the run are ours.
    text: >
      With any more effort, no level is left to stop the fall ({{ figure:overfished }}). The larger
      stocks slow down as they pass the place where the levels met, and then collapse like the rest.
    caption: At an effort of {{ overfished.E }} every stock dies out.
    kind: series
    from: overfished
    y_axis: *small_axis
  recovery:
    source_figure: 5
    text: >
      The average return lies well above the threshold, so without fishing the model takes the
      stock to its capacity in a couple of years ({{ figure:recovery }}).
    caption: The Skagit stock without fishing, from its average of {{ recovery.y }} spawners.
    layers:
      - {kind: series, from: recovery}
      - {kind: lines, from: recovery.runs, y: K, label: Capacity K}
      - &skagit_threshold {kind: lines, from: recovery.runs, y: T, label: Threshold T}
    y_axis: &skagit_axis {range: [0, 5400]}
  best_effort:
    source_figure: 6
    departure: The length of the run is ours.
    text: >
      At the best effort the average stock is still above the fished threshold, though not by much,
      and it rises to the limiting level ({{ figure:best_effort }}). The run uses the source's
      rounded effort of {{ best_effort.E }}, whose levels are {{ rounded_upper }} and
      {{ rounded_lower }}. Those of the exact $`E_m`$, {{ Em:6 }}, are {{ upper:5 }} and {{ lower:5 }}.
    caption: The Skagit stock at an effort of {{ best_effort.E }}.
    layers:
      - {kind: series, from: best_effort}
      - kind: lines
        from: skagit_levels
        where: {E: 0.705, stability: stable, y: {above: 0}}
        y: y
        label: Limiting level
      - &skagit_fished
        {kind: lines, from: skagit_levels, where: {E: 0.705, stability: unstable}, y: y, label: Fished threshold}
    y_axis: *skagit_axis
  historical:
    source_figure: 7
    departure: The length of the run is ours.
    text: >
      The earliest effort on record is beyond $`E_{sm}`$. {{ figure:historical }} is not what
      happened, but what the model says would have happened had the effort never been reduced: even
      a stock at capacity is down to less than a pair in {{ no_pair:2 }} years.
    caption: The Skagit stock at an effort of {{ historical.E }}, starting from its capacity.
    layers: [{kind: series, from: historical}, *skagit_threshold]
    y_axis: *skagit_axis
  yield:
    text: >
      The next two figures are ours, and show every effort at once. In {{ figure:yield }} the yield
      rises with the effort for most of the way, and gives little warning of the end. It peaks at
      {{ msy }} fish a year, is still {{ last_yield }} at $`E_{sm}`$, and beyond that is nothing.
    caption: Equilibrium yield of the Skagit stock. The unstable part belongs to the fished threshold, and cannot be held.
    layers:
      - {kind: yield, from: msy}
      - &earliest {kind: lines, from: historical.runs, x: E, label: Earliest recorded effort}
  tipping:
    text: >
      In {{ figure:tipping }}, a stock between the two branches grows, and any other shrinks. The
      branches join at a fold, or tipping point, only {{ margin:1 }}% beyond the best effort.
    caption: The Skagit stock's limiting level (stable) and fished threshold (unstable) meet just past the best effort.
    layers:
      - {kind: bifurcation, from: tipping}
      - {kind: lines, from: msy, x: E, label: Best effort}
      - *earliest
  closure:
    text: >
      The fished threshold exists only while the fishing does. {{ figure:closure }} starts a stock
      between the two thresholds. Fished on, it is lost; left alone, it recovers in full. This is
      why a timely closure works.
    caption: A Skagit stock of {{ closure.y }}, with and without a closure. This figure is ours.
    layers:
      - {kind: series, from: closure, label: Fishing stops}
      - {kind: series, from: no_closure, label: Best effort goes on}
      - *skagit_fished
      - *skagit_threshold
    y_axis: *skagit_axis
  fans:
    text: >
      In {{ figure:fans }} the best effort, held constant, fails slowly: in most futures a run of bad
      years carries the stock below the fished threshold, and fishing does the rest. The same effort
      with the census rule keeps the stock, as does a lower effort.
    caption: The spread of {{ policies.replicates }} possible futures under each policy.
    kind: fan
    from: policies
    split: case
    share: both
  tradeoff:
    text: >
      {{ figure:tradeoff }} raises the effort in steps from 0.3 to 0.75. Without the rule there comes
      a point where more effort brings both more risk and less fish. With it, the risk stays low.
    caption: Mean yield against the effort, and against the risk of collapse, with and without the census rule.
    share: y
    panels:
      - {kind: series, from: safe_effort, x: E, y: mean_yield, style: both}
      - {kind: tradeoff, from: safe_effort}
  doubtful_threshold:
    text: >
      All of these risks rest on a threshold that is only the lowest return on record.
      {{ figure:doubtful_threshold }} varies it. Were it 950, a constant effort of 0.7 would carry a
      risk of only about {{ risk_low_T:1 }}%. Were it 1,250, even an effort of 0.5 would carry about
      {{ risk_high_T:1 }}%.
    caption: >
      The risk of falling to 500 fish, which is below every threshold tried, within
      {{ doubtful_threshold.end }} years at constant effort. Each cell has
      {{ doubtful_threshold.replicates }} futures.
    kind: heatmap
    from: doubtful_threshold
    x: E
    y: T
    value: probability
  open_questions:
    text: >
      In {{ figure:open_questions }} the losses come early once $`K`$ and $`T`$ are unknown, and then
      slow down. Some stocks cannot bear the effort at all, and others bear it easily.
    caption: >
      The risk of having fallen to $`T`$ by each year, when growth and effort vary by year. Each
      policy meets the same {{ varying_rates.replicates }} futures. On the left, two lie together at zero.
    share: both
    panels:
      - {kind: series, from: varying_rates.moments, y: probability, title: K and T as guessed}
      - {kind: series, from: unknown_levels.moments, y: probability, title: K and T unknown}
  best_policy:
    text: >
      The answer is all or nothing ({{ figure:best_policy }}): close the fishery below {{ target }} fish,
      fish as hard as allowed above that, and there take just the growth. A stock near or below
      $`T`$ is not worth waiting for, and is fished out. From the average return, this policy is worth
      only {{ optimal_gain:1 }}% more than the best constant effort.
    caption: The effort that gives the greatest discounted catch, without noise, beside the level at which the census rule closes.
    layers:
      - {kind: policy, from: best_policy}
      - {kind: lines, from: msy, x: K + T - y, label: Census limit}

tables:
  illustrative_reference:
    text: >
      {{ table:illustrative_reference }} gives this stock's best and greatest efforts. We find them
      numerically, so they are an independent check on the formulas.
    caption: Reference points of the illustrative stock.
    from: illustrative_yield
    digits: 6
    columns: &points [msy, E, y, collapse]
    headings: &point_names
      E: Best effort (1/year)
      y: Limiting level there (fish)
      collapse: Semi-stable effort (1/year)
  reference:
    caption: Reference points of the Skagit stock.
    from: msy
    digits: 6
    columns: *points
    headings: *point_names
  folds: {from: tipping.points, digits: 6, columns: [E, y], caption: The tipping point of the Skagit stock.}
  policies:
    text: >
      By {{ table:policies }}, the rule closes the fishery {{ closed_census:1 }}% of the time, yet
      raises the mean yield at the best effort from {{ yield_constant:3 }} to {{ yield_census:3 }}
      fish a year, because the stock survives to be fished. The CV, or coefficient of variation,
      is the yield's standard deviation over time as a share of its mean.
    caption: The risk of falling to the unfished threshold, and what each policy yields.
    from: policies
    digits: 3
    columns: [case, E, probability, low, high, mean_yield, yield_cv, time_closed]
    headings: {case: Policy}
  safe_effort:
    text: >
      Under noise, the best of the efforts tried is below $`E_m`$ either way
      ({{ table:safe_effort }}): {{ safe_constant }} if held constant, and {{ safe_census }} with the rule.
    caption: The effort with the most yield at a risk of at most {{ safe_effort.max_risk }}.
    from: safe_effort.safe
    digits: 3
    columns: [case, E, probability, low, high, mean_yield, time_closed]
    headings: {case: Policy}
  unknown_levels:
    text: >
      With $`K`$ and $`T`$ unknown, no policy tried is safe ({{ table:unknown_levels }}). The lower
      effort loses the stock in {{ unknown_lower:2 }}% of futures, and the census rule in
      {{ unknown_census:2 }}%. Its closure is still set by the guessed levels. The risk of
      the best effort, held constant, falls to {{ unknown_constant:2 }}%, because in some futures
      the stock is more productive than was guessed.
    caption: Risk and yield when the rates vary by year and the capacity and threshold are unknown.
    from: unknown_levels
    digits: 3
    columns: [case, E, probability, low, high, mean_yield, yield_sd, time_closed]
    headings: {case: Policy}
  against_optimal:
    text: |
      {{ table:against_optimal }} puts both under the random pushes and census errors used above.
      **The source's rule yields more**: {{ yearly_census:3 }} fish a year against
      {{ yearly_optimal:3 }}, with a yearly count. The optimal policy is meant to switch the moment
      that the stock crosses its target. Held for a year it overshoots both ways, and is closed
      {{ closed_optimal:2 }}% of the time. Quarterly counts narrow the gap, to {{ quarterly_census:3 }}
      against {{ quarterly_optimal:3 }}. Each mean has a sampling error of at most
      ±{{ yield_error:1 }} fish.

      **Losses are too few to rank them on risk.** The optimal policy closes sooner and may be the
      safer, but all four intervals overlap, and lie below about {{ risk_at_most:2 }}%. Nor does this
      show that the source's rule is the best possible: a policy made for noise and yearly counts
      could beat both, and we have not looked for one.
    caption: >
      The census rule at the best effort, and the optimal policy, in the same
      {{ against_optimal.replicates }} futures. Being fewer and more finely stepped, they differ a little from
      those of {{ table:policies }}.
    from: against_optimal
    digits: 3
    columns: [case, probability, low, high, mean_yield, yield_cv, time_closed]
    headings: {case: Policy}

sections:
  - title: Growth with a threshold
    text: |
      The source builds its model in steps. If each fish adds to the stock at a fixed rate, then
      $`dy/dt = ry`$, and a stock that starts at $`y_0`$ grows without end as $`y_0 e^{rt}`$. The
      logistic model slows that growth as the stock nears its capacity. Separating the variables
      solves it:

      ```math
      \frac{dy}{dt} = r y \left(1 - \frac{y}{K}\right)
      ```

      ```math
      y(t) = \frac{y_0 K}{y_0 + (K - y_0) e^{-rt}}
      ```

      The exponential dies away, so $`y`$ tends to $`K`$ from any positive start.
    show: [plain_logistic, threshold_family]
  - title: What fishing does to the balance
    text: |
      Taking away the catch $`Ey`$ completes the model. Its solution is awkward, but its resting
      levels are not. Write $`g(y)`$ for the natural growth per fish:

      ```math
      \frac{dy}{dt} = y \, (g(y) - E)
      ```

      ```math
      g(y) = \frac{r}{KT} (y - T)(K - y)
      ```

      **The two levels.** The stock is at rest when it is zero, or when $`g(y) = E`$. Multiplied
      out, that is a quadratic:

      ```math
      y^2 - (K + T) y + KT \left(1 + \frac{E}{r}\right) = 0
      ```

      Its larger root is the *limiting level* $`y_K`$, and its smaller the *fished threshold* $`y_T`$:

      ```math
      y_K, y_T = \frac{K + T \pm \sqrt{(K - T)^2 - 4KTE/r}}{2}
      ```

      Without fishing they are $`K`$ and $`T`$. Between them $`g(y) > E`$ and the stock grows;
      elsewhere it shrinks. So $`y_K`$ and zero are stable, and $`y_T`$ divides the stocks that
      reach the one from those that fall to the other.

      **The greatest effort.** More effort shrinks the square root, lowering $`y_K`$ and raising
      $`y_T`$. When it reaches zero the two meet at $`(K + T)/2`$. That level is stable from above
      only, so the source calls it *semi-stable*. The effort is then

      ```math
      E_{sm} = \frac{r (K - T)^2}{4KT}
      ```

      **The best effort.** A stock resting at $`y_K`$ yields $`Y = E y_K`$ fish a year. The source
      sets $`dY/dE = 0`$ and solves by computer algebra. There is a shorter way by hand: at rest the
      catch equals the natural growth $`y \, g(y)`$, a cubic whose slope is zero when

      ```math
      3y^2 - 2(K + T) y + KT = 0
      ```

      The peak is at the larger root, $`y_m`$. With $`S = \sqrt{K^2 - KT + T^2}`$,

      ```math
      y_m = \frac{K + T + S}{3}
      ```

      and the effort that holds the stock there is $`E_m = g(y_m)`$:

      ```math
      E_m = \frac{r \, (K^2 - 4KT + T^2 + (K + T) S)}{9KT}
      ```

      This is the source's formula, which writes $`(K + T) S`$ as one square root. The *maximum
      sustainable yield* (MSY) is $`E_m y_m`$.
    show: [balance]
  - title: The illustrative stock
    text: >
      The source tests the algebra by simulating its invented stock at four efforts: none, about the
      best, the semi-stable one, and a little more.
    show: [unfished, fished, near_threshold, semi_stable, overfished, illustrative_reference]
  - title: The Skagit stock
    text: >
      With the Skagit's numbers the formulas give a best effort $`E_m`$ of {{ Em:3 }} and a
      semi-stable effort $`E_{sm}`$ of {{ Esm:3 }} ({{ table:reference }}). The source follows the
      stock without fishing, at the best effort, and at the earliest effort on record.
    show: [reference, recovery, best_effort, historical, yield, tipping, folds, closure]
  - title: "Our extension: risk under assumed noise"
    text: |
      The source's world is the same every year, and in it a healthy stock is safe at the best effort. Its
      advice looks beyond that: count the fish yearly, and stop fishing while they are below the
      fished threshold. It does not simulate this *census rule*, so we do. Over each short time
      $`dt`$ the stock gets a random push $`dW`$, normal with mean zero and variance $`dt`$:

      ```math
      dy = y \, (g(y) - E) \, dt + 0.15 \, y \, dW
      ```

      Chance thus moves the stock by about 15% in a year. Each census has a lognormal error of about
      10%, and a count below {{ lower }} closes the fishery for the year. **Both noise levels are our
      assumptions, not estimates.** The risk is the share of futures in which the stock falls to
      $`T`$ within {{ policies.end }} years, since from there not even a closure is expected to save it.
    show: [fans, policies, tradeoff, safe_effort, doubtful_threshold]
  - title: "Our extension: varying rates and unknown levels"
    text: |
      The source notes that breeding and effort vary from year to year, and takes $`K`$ and $`T`$
      from the extremes of a record. Here we drop the random pushes, and let those be random instead:

      - Each year has its own $`r`$, lognormal around {{ skagit.r }} with a spread of about 20%. High
        and low years come in runs: the logarithms of successive years have a correlation of 0.5.
      - Each year the effort applied misses the one intended by about 10%.
      - In a second set of futures, each also has its own $`K`$ and $`T`$, lognormal around the
        source's values with a spread of about 20%. The managers never learn them.

      **These spreads too are our assumptions, not estimates.** The risk is that of falling to the
      future's own $`T`$. With $`K`$ and $`T`$ as guessed, varying rates tell the same story as the
      pushes did. The best effort, held constant, loses the stock in {{ varying_constant:2 }}% of
      futures, against {{ varying_lower:1 }}% at the lower effort and {{ varying_census:1 }}% with
      the census rule.
    show: [open_questions, unknown_levels]
  - title: "Our extension: the optimal policy"
    text: |
      The source looks for the best *constant* effort. Could an effort that follows the stock do
      better? We find, by dynamic programming, the effort at each stock that gives the greatest
      total catch in the source's noiseless model. Later catches are discounted at a rate of
      {{ best_policy.discount }} a year, and the effort may not exceed the {{ skagit.E }} on record.
      **The discount and that limit are our choices.**
    show: [best_policy, against_optimal]

conclusions: |
  **The source concludes** that a fishery can be both profitable and lasting, and that for any
  stock of this kind:

  1. Each effort has its own threshold and limiting level. A stock above the threshold approaches
     the limiting level. One below it declines, and goes on declining even if fishing stops.
  2. More effort raises the threshold and lowers the limiting level, so extinction becomes likelier.
  3. Recovery remains possible anywhere between $`T`$ and the fished threshold.
  4. One effort, $`E_m`$, gives the largest lasting catch.
  5. The two levels meet at the effort $`E_{sm}`$. Any greater effort kills a stock of any size.

  For the Skagit, it finds that the earliest recorded effort would have ended the stock within ten
  years, and that fishing at the time of writing was sustainable.

  **It recommends** that managers:

  - Estimate the parameters and the stock first. Fish only if the stock is above the fished
    threshold of $`E_m`$, and then at no more than $`E_m`$.
  - Count the fish at least yearly. If they are below the fished threshold, stop fishing before they
    reach $`T`$.
  - Exceed $`E_m`$ only briefly, and never reach $`E_{sm}`$. Count more often meanwhile, perhaps
    monthly, and return to $`E_m`$ well before the stock falls to the semi-stable level.

  **We confirm** its formulas and its Skagit numbers, and differ in three places:

  - The end of its first conclusion holds only below $`T`$ ({{ figure:closure }}). Its third
    conclusion and its advice both have this right.
  - Its levels for the illustrative stock belong to an effort of {{ small_Em:6 }}, not the
    {{ fished.E }} that it prints ({{ figure:near_threshold }}). Probably only its captions were rounded.
  - It gives no figure for the fishing of its own day, so we cannot check that this was sustainable.

  **We add** that the census is the essential part of its advice. Under our noise, $`E_m`$ alone
  loses the stock in {{ risk_constant:2 }}% of futures, and with the census rule in
  {{ risk_census:2 }}%. Without a census, the most to be had at low risk is about
  {{ safe_constant_yield:3 }} fish a year, at an effort of {{ safe_constant }}. But a
  census is only as good as the levels behind it: if $`K`$ and $`T`$ may each be wrong by about a
  fifth, the rule too loses the stock in {{ unknown_census:2 }}% of futures. The policy that is
  optimal without noise yields less than the rule once counts are yearly and rough ({{ table:against_optimal }}).
limits: |
  **The source names three**, and judges that its conclusions survive them:

  - Disease, water quality, food and other human effects are left out.
  - Breeding and effort vary from year to year. It proposes a model in which both can change.
  - Hatchery fish are left out, though they would change the best effort. It suggests that a steady
    yearly release could be added to the model.

  **We add these**, and would not set a real fishery's effort by these numbers:

  - **The capacity and the threshold are only the highest and lowest returns on record.** The
    extremes of a fished, fluctuating stock need not be near either. This is the main caveat on
    the risks above ({{ figure:doubtful_threshold }}, {{ figure:open_questions }}). A threshold a tenth lower would put
    $`E_{sm}`$ at {{ Esm_lower_T:3 }}, and a tenth higher at {{ Esm_higher_T:3 }}, which is below
    the effort that we have called best.
  - **The rates may not mean what the model needs.** Both $`E_m`$ and $`E_{sm}`$ are proportional
    to $`r`$, which in this equation is the rate at which a tiny stock *declines*. An average
    growth rate of {{ skagit.r }} could instead mean 5% more fish each year. Likewise
    {{ skagit.E }} could be the share of a run that was caught, rather than a continuous rate.
  - **There is no delay.** Chinook return three to five years after they hatch, so a real stock
    could not rebuild as fast as in {{ figure:recovery }}. This flatters the census rule.
  - **Our noise and spreads are invented.** A high $`r`$ speeds both growth above $`T`$ and decline
    below it, and we draw $`K`$ and $`T`$ independently. The risks compare policies; they are not
    forecasts.
  - We worked from the source's text, captions and code, without its images.

claims:
  logistic:
    says: Under logistic growth every stock approaches K, along the curve of equation 4.
    place: Model Design, equations 4 and 5, and figure 1
    see: plain_logistic
    label: Largest gap between our runs and that curve (fish)
    from: plain_logistic
    value: abs(y - y_start*K/(y_start + (K - y_start)*exp(-r*t)))
    take: max
    stated: 0.1
    relation: below
    inferred: The source gives a formula. We allow a tenth of a fish for the error of Euler's method.
  unfished:
    says: Unfished, stocks above T converge to K, and the one below T approaches 0.
    place: Model Design, figure 3a
    see: unfished
    from: unfished.runs
    value: y_end
    checks:
      - {label: "The four above T, after 100 years", where: {y: {above: 100}}, stated: 500}
      - <<: &dies_out
          stated: 2
          relation: below
          inferred: The model never quite reaches 0, so we count less than a pair as extinct.
        label: The one below T
        where: {y: 50}
  formulas:
    says: Closed formulas give the two levels, the best effort and the semi-stable effort.
    place: Model Design, equations 11, 14 and 17
    see: reference
    from: msy
    stated: 1
    tolerance: 1e-8
    inferred: We divide our numerical result for the Skagit by the source's formula, which should give 1.
    checks:
      - label: Limiting level, over equation 11a
        value: y/(K*T*(r*(1/K + 1/T) + sqrt(r^2*(1/K + 1/T)^2 - 4*r*(r + E)/(K*T)))/(2*r))
      - label: Fished threshold, over equation 11b
        from: skagit_levels
        where: {E: 0.705, stability: unstable}
        value: y/(K*T*(r*(1/K + 1/T) - sqrt(r^2*(1/K + 1/T)^2 - 4*r*(r + E)/(K*T)))/(2*r))
      - label: Best effort, over equation 14
        value: E/(r*(K^2 - 4*K*T + T^2 + sqrt(K^4 + K^3*T + K*T^3 + T^4))/(9*K*T))
      - label: Semi-stable effort, over equation 17
        value: collapse/(r*(K^2 - 2*K*T + T^2)/(4*K*T))
  squeeze:
    says: Fishing lowers the limiting level below K, and raises the threshold above T.
    place: Model Design, figure 3b; Discussion, conclusion 2
    see: [fished, balance]
    checks:
      - {label: Limiting level at an effort of 0.037, value: fished_upper, stated: 500, relation: below}
      - {label: Fished threshold at that effort, value: fished_lower, stated: 100, relation: above}
  fished_levels:
    says: At an effort of 0.037 the limiting level is 353 and the threshold 247.
    place: Model Design, figures 3b and 3c
    see: [fished, illustrative_reference]
    checks:
      - {label: Limiting level, value: fished_upper, stated: 353}
      - {label: Fished threshold, value: fished_lower, stated: 247}
    expect: differs
    reason: >
      The source's levels are right for the unrounded best effort of {{ small_Em:6 }}, where they
      are {{ small_upper:5 }} and {{ small_lower:5 }}.
  large_starts:
    says: At that effort, stocks of 520, 450 and 300 converge to the limiting level.
    place: Model Design, figure 3b
    see: fished
    label: Greatest distance from it after 1,000 years (fish)
    from: fished_long.runs
    value: abs(y_end - fished_upper)
    take: max
    stated: 1
    relation: below
    inferred: We read "converge" as coming within one fish.
  small_start:
    says: At that effort a stock of 110 declines to 0.
    place: Model Design, figure 3b
    see: fished
    label: Stock after 100 years
    from: fished.runs
    where: {y: 110}
    value: y_end
    <<: *dies_out
  stays_put:
    says: At that effort a stock of 247 stays in equilibrium.
    place: Model Design, figure 3c
    see: near_threshold
    label: Stock after 100 years
    value: drifted
    stated: 247
    expect: differs
    reason: >
      At exactly 0.037, a stock of 247 is above the threshold and grows. At the unrounded best
      effort it stays nearly level, and ends at {{ drifted_unrounded }}.
  semi_stable:
    says: The stock is semi-stable at 300, at an effort of 0.04.
    place: Model Design, figure 4a
    see: [semi_stable, illustrative_reference]
    from: levels
    where: {E: 0.04, y: {above: 0}}
    checks:
      - {label: Semi-stable effort, from: illustrative_yield, where: {}, value: collapse, stated: 0.04, tolerance: 0.0005}
      - {label: Level, value: y, stated: 300}
      - {label: Stability, value: stability, stated: semi-stable}
    reason: The source's captions call this effort $`E_m`$, where $`E_{sm}`$ is meant.
  either_side:
    says: There, a stock of 310 declines but stays above 300, and one of 290 declines to 0.
    place: Model Design, figure 4a
    see: semi_stable
    from: semi_stable_long.runs
    value: y_end
    checks:
      - {label: "From 310, after 1,000 years", where: {y: 310}, stated: 310, relation: below}
      - label: From 310, the least in that time
        from: semi_stable_long
        where: {y_start: 310}
        value: y
        take: min
        stated: 300
        relation: above
      - {<<: *dies_out, label: "From 290, after 1,000 years", where: {y: 290}}
  overfished:
    says: At an effort of 0.045, beyond the semi-stable one, every stock declines to 0.
    place: Model Design, figure 4b; Discussion, conclusion 5
    see: overfished
    checks:
      - {<<: *dies_out, label: Largest stock after 300 years, from: overfished.runs, value: y_end, take: max}
      - label: Positive equilibria
        from: levels
        where: {E: 0.045, y: {above: 0}}
        take: count
        stated: 0
        inferred: If every stock is to die out, none can be at rest.
  recovery:
    says: Unfished, the Skagit stock reaches its limiting value of 4,866.
    place: Model Implementation and Analysis, figure 5
    see: recovery
    label: Stock after 4 years
    from: recovery.runs
    value: y_end
    stated: 4866
  efforts:
    says: For the Skagit stock, the best effort is 0.705 and the semi-stable effort 0.756.
    place: &critical_values Model Implementation and Analysis, the list after figure 5
    see: reference
    checks:
      - {label: Best effort, value: Em, stated: 0.705}
      - {label: Semi-stable effort, value: Esm, stated: 0.756}
  skagit_levels:
    says: At the best effort the levels are 3,448 and 2,460.2. They meet at 2,954.
    place: *critical_values
    see: [reference, folds]
    checks:
      - {label: Limiting level, value: upper, stated: 3448, tolerance: 1}
      - {label: Fished threshold, value: lower, stated: 2460.2}
      - {label: Semi-stable level, value: meeting, stated: 2954, tolerance: 1}
    reason: >
      The source seems to drop the fractions, so we allow one fish. It labels 2,954 with $`E_m`$,
      but lists it under $`E_{sm}`$, to which it belongs.
  msy:
    says: The maximum sustainable yield is 2,431 fish a year.
    place: *critical_values
    see: [yield, reference]
    label: MSY
    value: msy
    stated: 2431
    tolerance: 0.1%
    reason: The source multiplies two rounded factors, 3,448 and 0.705.
  held:
    says: At an effort of 0.705 the stock is held at 3,448, and yields 2,431 a year.
    place: Model Implementation and Analysis, figure 6
    see: best_effort
    from: best_effort
    take: last
    tolerance: 0.1%
    checks:
      - {label: Stock after 20 years, value: y, stated: 3448}
      - {label: Catch then, value: catch, stated: 2431}
    reason: The run uses the rounded effort, so it settles a few fish higher.
  too_high:
    says: The earliest recorded effort, 0.86, is above the semi-stable one.
    place: Model Implementation and Analysis, before figure 7
    see: tipping
    label: Semi-stable effort
    value: Esm
    stated: 0.86
    relation: below
  historical:
    says: Kept up, that effort would have driven a stock of 4,866 to extinction within 10 years.
    place: Model Implementation and Analysis, figure 7; Discussion
    see: historical
    label: Years until less than a pair is left
    value: no_pair
    stated: 10
    relation: below
    reason: It is close, and depends on what counts as extinct. The stock falls below one fish after {{ gone:3 }} years.
  closure:
    says: Below the fished threshold, a stock goes on declining even if fishing stops.
    place: Discussion, conclusion 1
    see: closure
    label: Skagit stock after 10 unfished years, from 2,000
    from: closure.runs
    value: y_end
    stated: 2000
    relation: below
    inferred: We chose a start between the two thresholds. A declining stock would end below it.
    expect: differs
    reason: >
      Without fishing the threshold drops back to $`T`$, so the stock recovers. The source's third
      conclusion has this right.
  can_recover:
    says: A stock below the fished threshold but above T can still recover.
    place: Discussion, conclusion 3
    see: closure
    label: Skagit stock after 10 unfished years, from 2,000
    from: closure.runs
    value: y_end
    stated: 4866
    inferred: We read "recover" as a return to the capacity, and chose the start.
