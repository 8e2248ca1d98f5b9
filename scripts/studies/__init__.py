"""The experiments of ``scripts/experiments.py``. Each returns its table and its figure."""
