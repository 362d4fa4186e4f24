"""The analysis kinds. Each is imported only when a study uses it.

`kind:key` is the form that a kind takes when its entry has that key.
"""

KINDS = {
    "equilibria": "harvestlab.analyses.equilibria:Equilibria",
    "yield": "harvestlab.analyses.yield_:Yield",
    "bifurcation": "harvestlab.analyses.bifurcation:Bifurcation",
    "phase_plane": "harvestlab.analyses.phase_plane:PhasePlane",
    "grid": "harvestlab.analyses.grid:Grid",
    "convergence": "harvestlab.analyses.convergence:Convergence",
    "basin": "harvestlab.analyses.basin.entry:Basin",
    "long_run": "harvestlab.analyses.long_run.entry:LongRun",
    "optimal": "harvestlab.analyses.optimal.entry:Optimal",
    "fit": "harvestlab.analyses.fit.entry:Fit",
    "calibration": "harvestlab.analyses.calibration.entry:Calibration",
    "risk": "harvestlab.analyses.risk.entry:Risk",
    "risk:fit": "harvestlab.analyses.risk.projection.entry:Projection",
}
