"""What hand-editing does to a text table: stray quotes, and files that were pasted together."""
