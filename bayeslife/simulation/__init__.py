"""Drawing the data of a test that was never run."""
