"""What the whole-file methods share: how they are declared, the STFT, and pieces of their models."""
