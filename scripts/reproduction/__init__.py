"""The parts of scripts/reproduce.py: one module for each of the paper's examples."""
