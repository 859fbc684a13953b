"""The design function, and the choices and checks that it makes."""
