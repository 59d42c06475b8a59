"""The channels. Each frame's noise depends on the batch's key and the frame's number alone."""
