"""The dock: a view on the same design function that every other front end calls."""
