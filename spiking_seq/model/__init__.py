"""What the network is: parameters, presets, equations and wiring."""
