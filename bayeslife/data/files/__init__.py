"""Life data in files: the layouts that users bring, and our own."""
