"""Reaching a Kafka cluster and its schema registry. The sink and the reader both use it."""
