"""Fitting a preset's constants to its spiking network, and validating the fit."""
