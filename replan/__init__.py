"""Travel times, route timing and reinsertion. Knows no hardware, file or clock."""
