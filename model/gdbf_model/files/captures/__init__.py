"""Finding the frames in a stream of symbols. docs/frames.md has the rules."""
