"""Observation cards of the National Geodetic Satellite Program."""
