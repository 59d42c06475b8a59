"""How a key of a design is declared and checked, and the keys that no one rule owns."""
