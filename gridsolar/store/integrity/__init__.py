"""Checksums: how they are kept, how reading verifies them, and how a whole store is checked."""
