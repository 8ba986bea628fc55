"""What follows from the equations, beyond their solution."""
