"""What a test recorded, and the schemes that ended it."""
