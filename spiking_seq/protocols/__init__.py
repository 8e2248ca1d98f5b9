"""What is done with a network: training, replay, calibration and sweeps."""
