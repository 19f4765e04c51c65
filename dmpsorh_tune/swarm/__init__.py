"""DMPSORH as published, on arrays. Equation numbers are the paper's."""
