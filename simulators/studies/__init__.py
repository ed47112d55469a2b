"""Answers to an owner's questions, built on the replay."""
