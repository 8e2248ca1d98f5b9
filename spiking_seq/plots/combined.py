"""One figure with lettered panels: stimulus, raster, rates and timing."""

from collections.abc import Iterable

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spiking_seq.analysis.result import Result
from spiking_seq.plots import lettering, style
from spiking_seq.plots.activity_figures import (
    draw_raster,
    draw_rates,
    name_activations,
    rows_height,
    share_time,
)
from spiking_seq.plots.marks import mark_time
from spiking_seq.plots.panels import figure_of, key, panels
from spiking_seq.plots.rows import Colors, Order
from spiking_seq.plots.scene import Scene, Window, check_fixed_line, replayed, scene_of
from spiking_seq.plots.timing_figure import PREDICTIONS, draw_timing


def plot_combined(
    result: Result,
    *,
    replay: int = 0,
    window: Window | None = None,
    colors: Colors = None,
    order: Order = None,
    legend: bool | str = True,
    width: str | float = "double",
    ax: Iterable[Axes] | None = None,
) -> Figure:
    """Plot (a) the stimulus, (b) the spikes and (c) the rates of a replay, and (d) all durations.

    Parameters
    ----------
    result
        The replays.
    replay, window, colors, order, legend, width
        As for `plot_raster`.
    ax
        Four axes, for the panels in that order. By default those of a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> ss.plot_combined(result).savefig("combined.pdf")
    """
    check_fixed_line(result)
    scene = scene_of(replayed(result), replay, window, colors, order, brief=ax is not None)
    mm = style.millimetres(width)
    heights = [12, rows_height(scene, 42, 105), 28, 50]
    with panels(ax, mm, sum(heights) + 48, "abcd", legend=legend, height_ratios=heights) as axes:
        stimulus, raster, rates, timing = axes
        _draw_stimulus(stimulus, scene)
        draw_raster(raster, scene)
        mark_time(rates, scene)
        key(rates, "", draw_rates(rates, scene), name_activations(rates, scene))
        named, brief = window is not None, ax is not None
        draw_timing(timing, result, scene.rows, [*PREDICTIONS], brief=brief, name_colours=named)
        if ax is None:
            share_time([stimulus, raster, rates])
            figure_of(timing).align_ylabels(axes)
        lettering.letter_panels(axes)
    return figure_of(raster)


def _draw_stimulus(ax: Axes, scene: Scene) -> None:
    """Draw what training presented and, under it, all that entered the replay."""
    (start, stop), groups = scene.window, scene.rows.group
    spans = [span for span in scene.trained if span.start < stop and span.stop > start]
    ax.broken_barh(
        [(span.start, span.stop - span.start) for span in spans],
        (0.1, 0.8),
        facecolors=[span.group.colour for span in spans],
        edgecolor="white",
        linewidth=min(0.3, 30 / max(len(spans), 1)),
    )
    pulses = [pulse for pulse in scene.schedule.pulses if pulse.amplitude]
    for sign, band in ((1, (1.1, 0.55)), (-1, (1.65, 0.3))):
        signed = [pulse for pulse in pulses if sign * pulse.amplitude > 0]
        colours = [groups[p.cluster].colour if p.cluster in groups else style.INK for p in signed]
        ax.broken_barh([(p.start, p.stop - p.start) for p in signed], band, color=colours, lw=0.3)
    ax.axhline(1.65, color="0.35", linewidth=0.4)
    ax.set(xlim=scene.window, ylim=(2, 0), xlabel="Time (s)", ylabel="Input")
    trained = "Training" if scene.tempo == 1 else f"Training ÷ {scene.tempo:g}"
    ax.set_yticks([0.5, 1.5], [trained, "Replay"])
    ax.tick_params(axis="y", length=0, pad=3)
    names = [(left, right, group.name) for left, right, group in spans]
    key(ax, "", {}, lettering.name_spans(ax, names, many=scene.rows.long))
