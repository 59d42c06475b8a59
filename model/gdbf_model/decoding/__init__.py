"""The golden models, and the samples, scores and randomness that they are defined by."""
