"""Decoding one frame with the golden model of the design's rule, and the samples that it takes."""
