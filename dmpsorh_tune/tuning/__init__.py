"""Proposing settings from a history of losses, in the unit cube. It knows neither host."""
