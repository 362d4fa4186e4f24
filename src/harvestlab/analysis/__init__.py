"""The analysis kinds. Each is imported only when a study uses it.

`kind:key` is the form that a kind takes when its entry has that key.
"""

KINDS = {
    "equilibria": "harvestlab.analysis.equilibria:Equilibria",
    "yield": "harvestlab.analysis.sustainable_yield:SustainableYield",
    "bifurcation": "harvestlab.analysis.bifurcation:Bifurcation",
    "phase_plane": "harvestlab.analysis.phase_plane:PhasePlane",
    "grid": "harvestlab.analysis.grid:Grid",
    "convergence": "harvestlab.analysis.convergence:Convergence",
    "basin": "harvestlab.analysis.basin:Basin",
    "fit": "harvestlab.analysis.fit:Fit",
    "risk": "harvestlab.analysis.risk:Risk",
    "risk:fit": "harvestlab.analysis.projection:Projection",
}
