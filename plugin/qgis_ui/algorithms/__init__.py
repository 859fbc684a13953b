"""The Processing algorithms, one to a file. They import the engine only when they run."""
