"""Serial ports, and the lines of numbers that a board prints to one or a program to a pipe."""
