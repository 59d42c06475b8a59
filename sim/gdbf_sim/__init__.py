"""Co-simulation, error-rate simulation, exploration, tuning and the receiver.

Each has a subpackage of its own, so that importing one does not load the others' libraries.
"""
