"""Finding the beat, in a file and in a live input, and keeping what was found."""
