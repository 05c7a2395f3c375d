"""What is wrong with a drawn plot, by the boxes that the renderer gives its words."""

from itertools import combinations

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.path import Path


def tick_labels(axis):
    low, high = sorted(axis.get_transform().transform(axis.get_view_interval()))
    slack = 1e-9 * (high - low)
    return [
        tick.label1
        for tick in [*axis.get_major_ticks(), *axis.get_minor_ticks()]
        if tick.label1.get_text()
        and tick.label1.get_visible()
        and low - slack <= axis.get_transform().transform([tick.get_loc()])[0] <= high + slack
    ]


def words(ax):
    """Every piece of text of the axes and their insets, but for legends."""
    found = [ax._left_title, ax.title, *ax.texts]
    for axis in (ax.xaxis, ax.yaxis) if ax.axison else ():
        found += [axis.label, axis.offsetText, *tick_labels(axis)]
    return [x for x in found if x.get_text()] + [x for own in ax.child_axes for x in words(own)]


def drawn_through(ax, box):
    """The labels of the lines or points that lie under a box."""
    for line in ax.lines:
        xy = line.get_transform().transform(line.get_path().vertices)
        xy = np.where(np.isfinite(xy), xy, np.nan)
        if line.get_linestyle() == "None":
            if box.count_contains(xy):
                yield line.get_label()
        elif len(xy) > 1 and Path(xy).intersects_bbox(box, filled=False):
            yield line.get_label()


def faults(*axes):
    figure = axes[0].figure
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    renderer, found = canvas.get_renderer(), []
    # The box of a slanted note is mostly empty.
    level = [x for ax in axes for x in words(ax) if x.get_rotation() % 90 == 0]
    boxes = [(x.get_text(), x.get_window_extent(renderer).padded(-0.5)) for x in level]
    for ax in axes:
        if legend := ax.get_legend():
            boxes.append(("the legend", box := legend.get_window_extent(renderer).padded(-1)))
            if box.overlaps(ax.bbox):
                found += [f"the legend hides {x!r}" for x in drawn_through(ax, box)]
        if min(ax.bbox.size / figure.bbox.size) < 0.33 / len(axes):
            found.append("the words leave little room for the plot")
    found += [
        f"{x!r} is cut off" for x, box in boxes if figure.bbox.count_contains(box.corners()) < 4
    ]
    pairs = combinations(boxes, 2)
    return found + [f"{x!r} collides with {y!r}" for (x, a), (y, b) in pairs if a.overlaps(b)]


def caption(ax):
    """The particulars under the title, on one line."""
    return " ".join(" ".join(x.get_xlabel() for x in ax.child_axes).split())


def filled(ax, xy):
    """The shares of the axes' width and height that these points span."""
    return np.ptp(ax.transData.transform(xy), axis=0) / ax.bbox.size
