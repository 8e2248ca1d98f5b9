"""Figures of networks and replays.

Each function returns its figure, and changes neither pyplot's state nor ``rcParams``.
`spiking_seq.plots.style` has the style for other figures.
"""

from spiking_seq.plots.activity_figures import plot_raster, plot_rates, plot_traces
from spiking_seq.plots.combined import plot_combined
from spiking_seq.plots.context_figure import plot_contexts
from spiking_seq.plots.course_figure import plot_course, plot_practice
from spiking_seq.plots.neuron_figure import plot_neurons
from spiking_seq.plots.piano_roll import plot_piano_roll
from spiking_seq.plots.repertoire_figure import plot_repertoire
from spiking_seq.plots.response_figure import plot_responses
from spiking_seq.plots.rows import label_colors
from spiking_seq.plots.sweep_figure import plot_sweep
from spiking_seq.plots.timing_figure import plot_duration_curve, plot_timing
from spiking_seq.plots.variability_figure import plot_renditions, plot_weber
from spiking_seq.plots.weight_figure import plot_synapses, plot_weights

__all__ = [
    "label_colors",
    "plot_combined",
    "plot_contexts",
    "plot_course",
    "plot_duration_curve",
    "plot_neurons",
    "plot_piano_roll",
    "plot_practice",
    "plot_raster",
    "plot_rates",
    "plot_renditions",
    "plot_repertoire",
    "plot_responses",
    "plot_sweep",
    "plot_synapses",
    "plot_timing",
    "plot_traces",
    "plot_weber",
    "plot_weights",
]
