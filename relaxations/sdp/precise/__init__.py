"""Brackets of any number of digits on a small program, proved in exact arithmetic."""
