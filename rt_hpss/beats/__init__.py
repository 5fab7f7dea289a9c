"""Finding the beat in a file, and following it in a live input."""
