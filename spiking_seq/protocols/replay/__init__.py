"""Cueing a trained network, with any test stimulus, feedback or lesion."""
