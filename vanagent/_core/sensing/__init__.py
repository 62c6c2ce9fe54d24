"""What the sensors say: the time, the motion, the doors and the cargo. It knows no plan."""
