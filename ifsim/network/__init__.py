"""The temporal convolutional network of I-FENN. Streaming and storage work without torch."""
