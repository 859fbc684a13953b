"""Gradeline's code. Scripts use `api`; every other module may change between releases."""
