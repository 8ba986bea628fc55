"""Lessons: their files, their scenes and the checking of answers."""
