"""One look for the SVG plots in docs/."""

from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from publish import DOCS

matplotlib.rcParams.update(
    {
        "svg.fonttype": "none",
        "svg.hashsalt": "topo2p4",
        "font.size": 9,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "grid.alpha": 0.25,
        "legend.frameon": False,
        "lines.markersize": 4,
    }
)


@contextmanager
def panels(name: str, count: int, height: float = 3.2) -> Iterator[list[Axes]]:
    """Panels side by side, saved as docs/NAME.svg with one legend below them."""
    figure = Figure(figsize=(9, height), layout="constrained")
    axes = [figure.add_subplot(1, count, index + 1) for index in range(count)]
    yield axes
    legend = {
        label: handle
        for panel in axes
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    if legend:
        figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=5)
    figure.savefig(DOCS / f"{name}.svg", metadata={"Date": None, "Creator": None})
