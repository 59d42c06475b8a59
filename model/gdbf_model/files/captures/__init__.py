"""Finding the frames in a stream of symbols. docs/reference/frames.md has the rules."""
