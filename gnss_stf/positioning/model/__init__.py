"""What we believe: the states, their motion, and the measurements with their noise."""
