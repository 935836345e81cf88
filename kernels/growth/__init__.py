"""The growth models' loops."""
