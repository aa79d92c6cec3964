"""The test motions from which Setup learns about a cell."""
