"""What a design and its result are, with their units, messages and errors."""
