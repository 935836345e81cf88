"""The four models of Aiello, Chung and Lu."""
