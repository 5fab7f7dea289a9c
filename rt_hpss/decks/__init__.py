"""A track on a deck, from its decoded samples to the sound that is fed to the engine."""
