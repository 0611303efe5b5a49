"""Seeded families of problems with ceilings, bands, fuses, tariffs and long horizons."""
