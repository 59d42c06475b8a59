"""The layered decoder: a folded core whose flips enter the syndrome at once."""
