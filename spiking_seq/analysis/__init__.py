"""From spikes to rates, onsets and durations. Nothing here knows the weights or the targets."""
