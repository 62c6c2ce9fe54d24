"""Plans: keeping them, and sending them and complaints to the vans."""
