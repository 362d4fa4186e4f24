"""The one look that all figures share."""

from typing import Any

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9",
)  # fmt: skip
INK, GREY, PALE = "#22272b", "#6b747c", "#b4bcc2"
WINE, INDIGO = "#882255", "#332288"  # from Paul Tol's muted scheme
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, WINE, INDIGO)
# What recurs from study to study has the same colour in all, unless that would cause a clash.
CUSTOMARY = {
    "Euler": BLUE, "Midpoint": ORANGE, "Heun": GREEN, "RK4": PURPLE,
    "Survives": BLUE, "Dies out": VERMILION, "Diverges": WINE,
    "Stable manifold": GREEN, "Unstable manifold": PURPLE,
}  # fmt: skip
# For ordered values: viridis, which lightens evenly, short of the yellows that fade on white.
RAMP = ("#440154", "#424086", "#2c728e", "#1fa088", "#5ec962")
MARKERS = "os^Dvph"
WIDTH = 6.6  # inches

DASHES: dict[str, Any] = {"stable": "-", "unstable": (0, (4, 2.2))}
DOTTED = (0, (1, 1.6))
VARIANTS = ("-", (0, (4, 1.6)), (0, (1, 1.2)), (0, (5, 1.4, 1, 1.4)))  # of curves of one colour
# Long dashes and dots, since solid and dashed curves mean stable and unstable.
REFERENCE: dict[str, Any] = {"linestyle": (0, (9, 2, 1.5, 2)), "linewidth": 0.9, "zorder": 1.8}
TAG_SIZE = 9  # points
FILLS = {"stable": "full", "unstable": "none", "semi-stable": "left"}

SETTINGS: dict[Any, Any] = {
    "font.size": 10.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.color": INK,
    "text.parse_math": False,  # a user's `$` is a dollar sign
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0.02,
    "grid.color": "#e9ecee",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "xtick.labelsize": 9.5,
    "ytick.labelsize": 9.5,
    "lines.linewidth": 1.8,
    "lines.markersize": 5,
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "legend.columnspacing": 1.4,
    "savefig.dpi": 200,
    "svg.fonttype": "none",
    "svg.hashsalt": "harvestlab",
    "pdf.fonttype": 42,
}
