"""The fully parallel decoder: a node for every bit and every check."""
