"""Water hammer, by the method of characteristics."""
