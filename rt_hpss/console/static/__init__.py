"""The page, served as it is."""
