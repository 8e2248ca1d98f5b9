"""The spiking network, in Brian2's notation. Every back end runs exactly this text.

Names that are not declared here are parameters (``parameters.py``) or follow from them
(`constants`). Currents are written as the voltage that they would hold.
"""

import re

from spiking_seq.model.parameters import SPECS, Parameters
from spiking_seq.model.wiring import in_degree

#: The rate, in Hz, at which the strength of a connection is stated.
REFERENCE_RATE = 50.0

EXCITATORY = """
dv/dt = (drive - v + I_stimulus + I_between + I_recurrent - I_inhibition - I_adaptation
         + noise * sqrt(tau_m) * xi) / tau_m            : volt (unless refractory)
dI_recurrent/dt = -I_recurrent / tau_recurrent          : volt
dI_inhibition/dt = -I_inhibition / tau_inhibition       : volt
dI_adaptation/dt = -I_adaptation / tau_adaptation       : volt
I_stimulus : volt (linked)       # these three are the same for the whole cluster
I_between : volt (linked)
w_recurrent : volt (linked)
cluster : integer (constant)
emptied : second                 # when the recurrent resource was last used up
kick : volt                      # what the latest spike gives each recurrent target
"""
EXCITATORY_SPIKE = """
v = 0 * mV
I_adaptation += J_adaptation
kick = w_recurrent * (1 - exp((emptied - t) / tau_resource)) / recurrent_sources
emptied = t
"""

INHIBITORY = """
dv/dt = (drive_inhibitory - v + I_recruitment
         + noise_inhibitory * sqrt(tau_m) * xi) / tau_m : volt (unless refractory)
dI_recruitment/dt = -I_recruitment / tau_recruitment    : volt
"""
INHIBITORY_SPIKE = "v = 0 * mV"
THRESHOLD = "v > v_threshold"
REFRACTORY = "tau_refractory"

# Sparse connections, neuron to neuron.
RECURRENT_SPIKE = "I_recurrent_post += kick_pre"
RECRUITMENT_SPIKE = "I_recruitment_post += J_recruitment"
INHIBITION_SPIKE = "I_inhibition_post += J_inhibition"

# Tsodyks-Markram terminals. All synapses of one neuron onto other clusters see the same spikes,
# so they share u and x, and all-to-all coupling factors through what each cluster releases.
TERMINALS = """
du/dt = (U - u) / tau_facilitation : 1 (event-driven)
dx/dt = (1 - x) / tau_depression   : 1 (event-driven)
"""
TERMINAL_SPIKE = """
released_post += u * x
x -= u * x
u += f * (1 - u)
rate_post += J_rate
"""
DELAYED_SPIKE = "delayed_rate_post += J_rate"
ECHO_SPIKE = "echo_rate_post += J_rate"

# What the neurons of a cluster have in common, and the population rates that the rule sees.
CLUSTERS = """
dI_between/dt = -I_between / tau_between    : volt
drate/dt = -rate / tau_rate                 : Hz
ddelayed_rate/dt = -delayed_rate / tau_rate : Hz    # the rate rule_delay ago
decho_rate/dt = -echo_rate / tau_rate       : Hz    # the rate self_delay ago
activity = clip((rate - rate_off) / (rate_on - rate_off), 0, 1)                 : 1
delayed_activity = clip((delayed_rate - rate_off) / (rate_on - rate_off), 0, 1) : 1
echo_activity = clip((echo_rate - rate_off) / (rate_on - rate_off), 0, 1)       : 1
I_stimulus : volt
released : 1                     # by the cluster's terminals in this time step
# The paper's rule within a cluster. Both gammas are 0 unless adaptation keeps the time.
dw_recurrent/dt = plastic * echo_activity * (gamma_p_self * (w_self_max - w_recurrent) * activity
                  - gamma_d_self * (w_recurrent - w_self_min) * (1 - activity)) / tau_w : volt
"""
RELEASE = "released > 0"
AFTER_RELEASE = "released = 0"

# One weight for each ordered pair of clusters.
PAIRS = """
w : volt
proto : volt                     # what the rule changes; w follows at once or between trials
"""
TRANSMIT = "I_between_post += w * released_pre * gain_between"

# The paper's rule, one Euler step. It is zero while the delayed presynaptic activity is, so it is
# evaluated only for clusters that are ELIGIBLE, and costs nothing for the silent ones.
ELIGIBLE = "plastic > 0 and delayed_rate > rate_off"
RULE = """
ltd = gamma_d * proto * delayed_activity_pre * (M - activity_post)
ltp = gamma_p * (w_max - proto) * delayed_activity_pre * activity_post
proto += (ltp - ltd) * dt / tau_w_pre
w = one_stage * proto + (1 - one_stage) * w
"""

#: All the text of each Brian2 object. The object declares the constants that its text names.
TEXTS = {
    "excitatory": (EXCITATORY, EXCITATORY_SPIKE, THRESHOLD, REFRACTORY),
    "inhibitory": (INHIBITORY, INHIBITORY_SPIKE, THRESHOLD, REFRACTORY),
    "recurrent": ("", RECURRENT_SPIKE),
    "recruiting": ("", RECRUITMENT_SPIKE),
    "inhibiting": ("", INHIBITION_SPIKE),
    "terminals": (TERMINALS, TERMINAL_SPIKE, DELAYED_SPIKE, ECHO_SPIKE),
    "clusters": (CLUSTERS, ELIGIBLE),
    "pairs": (PAIRS, TRANSMIT, RULE),
}

_SI = {"s": ("second", 1.0), "mV": ("volt", 1e-3), "Hz": ("hertz", 1.0), "": ("1", 1.0)}


def constants(p: Parameters) -> dict[str, tuple[float, str]]:
    """Return each constant that the equations may name, as its SI value and Brian2 unit."""

    def per_spike(strength: float, sources: int, tau: float) -> float:
        """The jump that makes `sources` neurons at the reference rate hold `strength`."""
        return strength / (sources * REFERENCE_RATE * tau)

    from_cluster = in_degree(p.cluster_size, p)
    from_inhibitory = in_degree(p.inhibitory_size, p)
    values = {name: (getattr(p, name), spec.unit) for name, spec in SPECS.items() if name != "dt"}
    values |= {
        "recurrent_sources": (from_cluster, ""),
        "J_adaptation": (per_spike(p.adaptation, 1, p.tau_adaptation), "mV"),
        "J_recruitment": (per_spike(p.recruitment, from_cluster, p.tau_recruitment), "mV"),
        "J_inhibition": (per_spike(p.inhibition, from_inhibitory, p.tau_inhibition), "mV"),
        "gain_between": (per_spike(1 / p.U, p.cluster_size, p.tau_between), ""),
        "J_rate": (1 / (p.cluster_size * p.tau_rate), "Hz"),
        "plastic": (0, ""),
        "one_stage": (float(not p.tau_consolidation), ""),
    }
    return {name: (value * _SI[unit][1], _SI[unit][0]) for name, (value, unit) in values.items()}


def placed_constants(p: Parameters) -> dict[str, float]:
    """Return the SI value of each constant under ``object.name``, for each object that uses it."""
    values = constants(p)
    return {
        f"{owner}.{name}": values[name][0]
        for owner, texts in TEXTS.items()
        for name in sorted(set(re.findall(r"\w+", re.sub("#.*", "", "\n".join(texts)))))
        if name in values
    }


def delays(p: Parameters) -> dict[str, float]:
    """Return the delay in seconds of each delayed pathway of the terminals."""
    return {"delayed": p.rule_delay, "echo": p.self_delay}


def resting_state(p: Parameters) -> dict[str, float]:
    """Return the fast variables, in SI units, as every trial and replay finds them."""
    long_ago = -1e4
    return {
        "excitatory.v": p.drive * 1e-3,
        "excitatory.I_recurrent": 0,
        "excitatory.I_inhibition": 0,
        "excitatory.I_adaptation": 0,
        "excitatory.emptied": long_ago,
        "excitatory.lastspike": long_ago,
        "inhibitory.v": p.drive_inhibitory * 1e-3,
        "inhibitory.I_recruitment": 0,
        "inhibitory.lastspike": long_ago,
        "terminals.u": p.U,
        "terminals.x": 1,
        "terminals.lastupdate": 0,
        "clusters.I_between": 0,
        "clusters.I_stimulus": 0,
        "clusters.rate": 0,
        "clusters.delayed_rate": 0,
        "clusters.echo_rate": 0,
        "clusters.released": 0,
    }
