"""The van's hardware: reader, GPS, doors and lights. Knows no plan or incident."""
