"""Krapivsky's and Price's directed models."""
