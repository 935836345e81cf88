"""--kafka-client batches: kernels write whole record batches, and aiokafka carries them."""
