"""The copy model, whose edges can be made in any order."""
