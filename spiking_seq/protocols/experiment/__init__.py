"""What a user's own script does to a network, trial by trial."""
