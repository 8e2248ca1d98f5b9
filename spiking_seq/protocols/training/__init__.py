"""Presenting sequences to a network while its rule is on."""
